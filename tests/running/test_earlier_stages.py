"""The name of every stage of release 0.3.0 still works, as a target and in `verify --stage`."""

import re

import pytest

from costrule.running.verify import Audit
from support import FIXTURES, snakemake, succeed, write_config

KEPT = (
    *("prepare", "folds", "nuisances", "stack", "phi", "effects_fold", "effects", "xi", "tree"),
    *("calibrate", "references", "tmle", "variance", "options", "summary", "curve", "importance"),
    *("deploy", "brief", "report", "publish"),
)
MERGED = {
    "judge": "calibrate",
    "area": "summary",
    "simple": "options",
    "promises": "options",
    "advice": "options",
    "limits": "options",
    "groups": "options",
    "sensitivity": "options",
    "keep": "deploy",
    "evidence": "report",
    "figures": "report",
}
ON_REQUEST = ("censoring", "uncensored", "benchmark", "resource", "cost_effects_fold")
# Snakemake takes no rule with a wildcard as a target, but it does after `--until`.
WITH_A_WILDCARD = {"nuisances", "effects_fold", *ON_REQUEST} - {"uncensored"}


def test_each_is_a_target_that_asks_for_the_stage_that_does_its_work(fresh):
    limit = {"resource": "y1", "at_most": 1}
    censored = {"outcome": "w", "follow_up": "w", "event": "z", "horizon": 1}
    covariates = {"covariates": ["x", "p"], "rule_covariates": "x", "benchmark_covariates": "x"}
    write_config(fresh, **censored, **covariates, limits=limit)
    names = {*KEPT, *MERGED, *ON_REQUEST}
    graph = snakemake(fresh, *sorted(names - WITH_A_WILDCARD), "--rulegraph").stdout
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = [(rules[start], rules[end]) for start, end in re.findall(r"(\d+) -> (\d+)", graph)]
    assert names <= set(rules.values())
    assert {(end, start) for start, end in edges if end in MERGED} == set(MERGED.items())


@pytest.mark.parametrize("name", [*KEPT, *MERGED])
def test_verify_checks_the_stage_that_does_its_work(first_run, monkeypatch, name):
    monkeypatch.setattr(Audit, "_check", lambda _, job: job)
    jobs = Audit(first_run[0] / "results").findings(name)
    assert {job.partition(".")[0] for job in jobs} == {MERGED.get(name, name)}


def test_the_command_recomputes_a_merged_stage(first_run):
    said = succeed(first_run[0], "costrule", "verify", "results", "--stage", "advice").stdout
    assert said.splitlines()[0].split() == ["ok", "options", "recomputed"]


@pytest.mark.parametrize("name", MERGED)
def test_in_a_folder_of_that_release_it_is_still_a_stage_of_its_own(name):
    output = "check" if name in ("judge", "keep") else "results"
    (finding,) = Audit(FIXTURES / "format-3" / output).findings(name)
    assert (finding.job, finding.agrees) == (name, True)
