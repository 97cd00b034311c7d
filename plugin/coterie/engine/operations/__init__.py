"""What callers can ask: graphs, indexes, jobs, and the families of queries."""
