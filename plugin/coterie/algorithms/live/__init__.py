"""Indexes that follow a changing graph, at the cost of each change."""
