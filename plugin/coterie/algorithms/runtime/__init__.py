"""How kernels are compiled and run: threads, progress, prefetching and random numbers."""
