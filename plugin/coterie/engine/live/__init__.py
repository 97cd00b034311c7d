"""Graphs that follow every commit: their mirror in memory, its updater, and live indexes."""
