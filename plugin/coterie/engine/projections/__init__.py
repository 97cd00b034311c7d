"""Projections: their catalog, snapshots and keys, and whether they are fresh."""
