"""Relationships in memory, by the ids of their ends, and the pairs that patterns join of them."""
