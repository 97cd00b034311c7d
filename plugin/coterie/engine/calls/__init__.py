"""One call: its services, the checks of its arguments, and its view of a graph."""
