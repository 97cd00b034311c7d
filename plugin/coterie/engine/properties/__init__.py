"""Node properties as they are now, and the conditions, roles and locations read from them."""
