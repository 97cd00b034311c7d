"""What work runs on: the memory budget, jobs, and Spark."""
