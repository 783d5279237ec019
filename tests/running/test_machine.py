"""The memory that a run may use, from files laid out as Linux has them."""

import os

import pytest

from costrule.running.machine import memory_mb

GB = 2**30


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        (None, {}, 8192),
        ("0::/", {"memory.max": "max"}, 8192),
        ("0::/", {"memory.max": 2 * GB}, 2048),
        ("0::/", {"memory.max": 64 * GB}, 8192),
        ("0::/job/step", {"job/memory.max": GB, "job/step/memory.max": "max"}, 1024),
        ("0::/job", {"other/memory.max": GB}, 8192),
        ("4:memory:/job\n1:cpu:/", {"memory/job/memory.limit_in_bytes": 3 * GB}, 3072),
        # A container sees its own group as the root, under the name that the host has for it.
        ("4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 4 * GB}, 4096),
    ],
)
def test_the_memory_is_the_least_of_the_machines_and_any_groups(
    tmp_path, monkeypatch, membership, files, expected
):
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 2**21, "SC_PAGE_SIZE": 4096}.get)
    named = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, content in {**named, "proc/self/cgroup": membership}.items():
        if content is not None:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
    assert memory_mb(tmp_path) == expected
