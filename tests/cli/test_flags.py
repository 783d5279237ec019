"""What `costrule run` hands to Snakemake."""

import os

import pytest

from costrule.cli.flags import Flags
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
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 2**21, "SC_PAGE_SIZE": 4096}.get)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    flags = Flags.of(given).for_snakemake(ROOT / "config.yaml")
    assert [flag for flag in flags if flag.startswith("mem_mb")] == caps


@pytest.mark.parametrize(
    ("given", "ahead"),
    [
        ("", True),
        ("--cores=12 --config budget=2", True),
        ("-c4", True),
        ("--cores 1", False),
        ("--cores 2 --directory elsewhere", False),
        ("--configfile other.yaml", False),
    ],
)
def test_the_data_is_read_early_only_in_a_plain_run_on_several_cores(monkeypatch, given, ahead):
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    assert Flags.of(given.split()).only_offer_cores == ahead
