"""What several queries are built from: arrays, the graph, cores, and the tree of communities."""
