"""How much memory this process may have."""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil


def usable_memory(root: Path = Path("/")) -> int:
    """The machine's memory, or the lower limit of a container or service."""
    limits = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError):  # only Linux has control groups
        for file in _limit_files(root):
            with contextlib.suppress(OSError, ValueError):  # no limit reads "max"
                limits.append(int(file.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """Of this process's control group and those above it; a container may see only the top."""
    for line in (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines():
        _, controllers, path = line.split(":", 2)
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            if not controllers:
                yield root / "sys/fs/cgroup" / level / "memory.max"
            elif "memory" in controllers.split(","):
                yield root / "sys/fs/cgroup/memory" / level / "memory.limit_in_bytes"
