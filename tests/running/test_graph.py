"""The declared stages, against their functions, the rule files and Snakemake's own graph."""

import importlib
import inspect
import re
import typing
from dataclasses import fields, replace
from typing import get_args

import pytest

import costrule
from costrule.config import checking
from costrule.running import start
from costrule.running.declared import STAGES
from costrule.running.folder import artifact_file, output_files
from costrule.running.graph import bundles_of, jobs_of
from costrule.running.stage import Instead, Optional
from support import KEYS, QUICK, small_study, snakemake, write_config
from workflow.write_rules import rule_files

FACTS = {"rows": 1000, "arms": {"names": ["0", "1"], "values": ["0", "1"]}, "suspect": False}


def test_the_rule_files_are_current():
    for path, text in rule_files().items():
        assert path.read_text(encoding="utf-8") == text, "Run: make rules"


def arguments_taken(stage):
    """The name and type of each argument of a stage's function, with its bundles taken apart."""
    function = getattr(importlib.import_module(STAGES[stage].module), stage)
    bundles, taken = bundles_of(function), []
    for name, parameter in inspect.signature(function).parameters.items():
        if name in bundles:
            taken += [(member.name, member.type) for member in fields(bundles[name])]
        else:
            taken.append((name, parameter.annotation))
    return taken


@pytest.mark.parametrize("name", [name for name in STAGES if name not in ("prepare", "publish")])
def test_a_function_takes_what_its_stage_declares(name):
    stage, taken = STAGES[name], arguments_taken(name)
    assert set(dict(taken)) == {*stage.inputs, *stage.keys, *filter(None, [stage.per])}
    for argument, kind in taken:
        if wanted := stage.inputs.get(argument):
            assert (type(None) in get_args(kind)) == isinstance(wanted, Optional), argument


@pytest.mark.parametrize(
    ("wanted", "keys"),
    [
        ("deploy/savd", {}),
        (Optional("deploy/savd"), {}),
        (Optional("report"), {}),  # It is made later.
        ("models/tree", {"rule": "guideline"}),  # Only a run that learns a rule makes it.
        (Instead("censored", "prepare/measures", "uncensored/measures"), {}),
    ],
    ids=str,
)
def test_an_input_that_does_not_resolve_is_an_error(monkeypatch, wanted, keys):
    monkeypatch.setitem(STAGES, "brief", replace(STAGES["brief"], inputs={"saved": wanted}))
    with pytest.raises(LookupError, match="The stage brief reads"):
        jobs_of(checking.check({**KEYS, **keys}), FACTS)


@pytest.mark.parametrize(
    "keys",
    [
        {"benchmark_covariates": ["x"], "rule_covariates": ["x"], "other_outcomes": ["y0"]},
        {
            "rule": "guideline",
            "follow_up": "w",
            "event": "z",
            "horizon": 1,
            "covariates": ["x"],
            "limits": {"resource": "y1", "at_most": 1},
            "other_outcomes": ["y0"],
            "target": "study.csv",
        },
    ],
)
def test_snakemakes_graph_is_the_declared_one(fresh, monkeypatch, keys):
    write_config(fresh, **keys)
    planned, printed = {}, snakemake(fresh, "--dry-run", "--cores", "1").stdout
    jobs = re.findall(r"input: (.*)\n +output: (.*)\n +log: results/logs/(.+)\.log", printed)
    for inputs, outputs, name in jobs:
        planned[name] = [
            set(re.findall(r"results/(stages/[^, ]+)", inputs)),
            set(re.findall(r"results/(?!records)([^, ]+)", outputs)),
        ]
    monkeypatch.chdir(fresh)
    plan = start.make_plan(start.checked_settings({**QUICK, **keys, "data": "study.csv"}))
    assert planned == {
        name: [set(map(artifact_file, job.input_artifacts)), set(output_files(job))]
        for name, job in plan.jobs.items()
    }


def noted_type(annotation):
    """The type of the notes in a table, a list of tables or an optional one, if it has any."""
    inner = typing.get_args(annotation)
    return annotation if typing.is_typeddict(annotation) else inner and noted_type(inner[0])


@pytest.mark.parametrize("keys", [{"benchmark_covariates": ["x"]}, {"rule": "guideline"}])
def test_each_stage_is_handed_the_notes_that_it_expects(keys):
    pipeline, checked = costrule.analyze(small_study(), **QUICK, **keys)._pipeline, 0
    for job in pipeline.jobs[1:-1]:
        for argument, kind in arguments_taken(job.stage):
            if (artifacts := job.inputs.get(argument)) and (wanted := noted_type(kind)):
                for name in [artifacts] if isinstance(artifacts, str) else artifacts:
                    assert wanted.__required_keys__ <= set(pipeline[name].notes), (job.name, name)
                    checked += 1
    assert checked > 40
