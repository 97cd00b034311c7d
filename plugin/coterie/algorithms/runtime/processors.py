"""How many threads can run at once: the cores of this process, within a container's CPU quota."""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cores(root: Path = Path("/")) -> int:
    """A quota of 1.5 cores counts as 2, so that all of it can be used."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *map(math.ceil, _quotas(root))])


def _quotas(root: Path) -> Iterator[float]:
    """In cores, of the process's control group and of each one above it, in cgroup v2 and v1."""
    groups = {PurePosixPath("/")}  # a container may see its own group as the top
    for line in _words(root / "proc/self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if path.startswith("/") and {"", "cpu"} & set(controllers.split(",")):
            groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for group in groups:
        new, old = (root / "sys/fs/cgroup" / part / str(group).lstrip("/") for part in ("", "cpu"))
        words = _words(new / "cpu.max") or [
            *_words(old / "cpu.cfs_quota_us"),
            *_words(old / "cpu.cfs_period_us"),
        ]
        # Without a quota, the first word is "max" or −1.
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            yield int(words[0]) / int(words[1])


def _words(file: Path) -> list[str]:
    try:
        return file.read_text(errors="replace").split()
    except OSError:
        return []
