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


@pytest.mark.parametrize(
    ("given", "cores"),
    [
        ("", 7),
        ("--cores all", 7),
        ("--cores=12 --config budget=2", 12),
        ("-c4", 4),
        ("--cores 1", 1),
        ("--cores 2 --directory elsewhere", 0),
        ("--configfile other.yaml", 0),
    ],
)
def test_the_cores_are_known_before_snakemake_starts_only_in_a_plain_run(monkeypatch, given, cores):
    monkeypatch.setattr(machine, "cores", lambda: 7)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    assert Flags.of(given.split()).plain_cores == cores
