"""Changing what is stored: builds, write-back, refreshes, and the worker's background upkeep."""
