"""What happens between a call and the algorithms. `dispatch` is the one way in."""
