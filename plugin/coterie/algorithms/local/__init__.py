"""The compact community around some nodes, found without an index."""
