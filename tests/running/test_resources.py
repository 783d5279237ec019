"""The memory that jobs ask for, against what the benchmarks measured."""

import json
from types import SimpleNamespace

import pytest

from costrule.config import checking
from costrule.running.declared import MERGED_INTO
from costrule.running.resources import Resources
from support import KEYS, ROOT

MACHINE_MB = 23 * 1024


def resources(rows, width, arms):
    facts = {"rows": rows, "basis_width": width, "arms": {"names": list(range(arms))}}
    settings = checking.check({**KEYS, "data": "absent.csv"})
    return Resources(SimpleNamespace(facts=facts, settings=settings), cores=2)


@pytest.mark.parametrize(
    ("part", "key", "shape"),
    [
        ("memory", "stages", (1_000_000, 20, 2)),
        ("limit", "limit_stages", (10_000_000, 20, 2)),
        ("arms", "five_arms_stages", (1_000_000, 5, 5)),
    ],
)
def test_each_job_asks_for_a_fifth_more_memory_than_it_was_seen_to_use(part, key, shape):
    measured = json.loads((ROOT / "docs" / "validation" / f"speed-{part}.json").read_text())[key]
    assert len(measured) > 15
    for stage, used in measured.items():
        # The largest study was measured when some stages were still apart.
        assert (
            resources(*shape).mem_mb(MERGED_INTO.get(stage, stage), 1)
            > 1.2 * used["peak_memory_mb"]
        ), stage


@pytest.mark.parametrize("stage", ["nuisances", "calibrate", "tree", "options", "curve", "deploy"])
def test_two_jobs_of_the_largest_study_fit_the_benchmarks_machine(stage):
    assert 2 * resources(10_000_000, 20, 2).mem_mb(stage, 1) < MACHINE_MB
