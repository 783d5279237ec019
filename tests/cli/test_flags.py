"""What `costrule run` hands to Snakemake."""

import pytest

from costrule.cli.flags import Flags
from costrule.running import machine
from support import ROOT


@pytest.mark.parametrize(
    ("given", "caps"),
    [
        ([], ["mem_mb=8192"]),
        (["--cores", "32"], ["mem_mb=8192"]),
        (["--resources", "mem_mb=500"], ["mem_mb=500"]),
        (["--executor", "slurm"], []),
        (["--profile", "mine"], []),
    ],
)
def test_only_a_local_run_is_capped_at_the_machines_memory(monkeypatch, given, caps):
    monkeypatch.setattr(machine, "memory_mb", lambda: 8192)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    flags = Flags.of(given).for_snakemake(ROOT / "config.yaml")
    assert [flag for flag in flags if flag.startswith("mem_mb")] == caps
