"""The cores and the memory that this process may use."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_mb(root: Path = Path("/")) -> int:
    """The machine's memory, or less in a container or a scheduler's job."""
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([physical, *_group_limits(root)]) // 2**20


def _group_limits(root: Path) -> Iterator[int]:
    """The memory limits in bytes of this process's control groups, and of all above them."""
    memberships = root / "proc/self/cgroup"
    for line in os.fsdecode(memberships.read_bytes()).splitlines() if memberships.exists() else ():
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        group, name = Path(path.lstrip("/")), "limit_in_bytes" if controllers else "max"
        for folder in (group, *group.parents):
            file = root / "sys/fs/cgroup" / controllers / folder / f"memory.{name}"
            with contextlib.suppress(OSError, ValueError):  # No limit is written as "max".
                yield int(file.read_text())
