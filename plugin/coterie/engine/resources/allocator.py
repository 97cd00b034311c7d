"""Give freed memory back to the system."""

import ctypes
import sys


def release_free_memory() -> None:
    """The GNU C library keeps freed blocks of up to 32 MB, in a pool for each thread.

    Larger arrays cannot use them, so they would add to the peak of every later job.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
