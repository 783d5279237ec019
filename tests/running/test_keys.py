"""Each config key in turn: what reruns, and that the result is a fresh run's.

Starting Snakemake for every key would take minutes. It runs the jobs that are due, so
this does the same in one process. `test_runs` shows for several keys that Snakemake agrees.
"""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

import costrule
from costrule.artifacts.parquet import read_table
from costrule.base import provenance
from costrule.config import settings
from costrule.running import job, preflight, staleness, start
from costrule.running.compare import table_difference
from support import QUICK, ROOT, SUPPLIED, small_study

PUBLISH = {"report", "publish"}
WORDS = {"brief", *PUBLISH}
PLANS = {"outlook", *WORDS}
OPTIONS = {"options", "deploy", *PLANS}
SUMMARY = {"summary", *OPTIONS}
GAINS = {"references", "tmle", "variance", "curve", *SUMMARY}
BUDGET = {"calibrate", "importance", *GAINS}
RANKING = {"xi", "tree", *BUDGET}
EFFECTS = {"effects_fold", "effects", *RANKING}
STACK = {"stack", "phi", *EFFECTS}
FITS = {"nuisances", *STACK}
EVERYTHING = {"prepare", "folds", "bins", *FITS}
ARMS = EVERYTHING - {"bins"}
READING = {"prepare", *WORDS}
# The key, its new value, and the stages that depend on it.
CHANGES = {
    "data": ("copy.csv", {"prepare", *PUBLISH}),
    "output": ("elsewhere", EVERYTHING),
    "doses": ([0, 1], ARMS),
    "sheet": ("1", READING),
    "encoding": ("cp1252", READING),
    "delimiter": (",", READING),
    "decimal": (".", READING),
    "date_order": ("dmy", READING),
    "missing_values": ({"x": ["-999"]}, {"deploy", "outlook", *READING}),
    "treatment": ("z2", ARMS),
    "treated": ("0", ARMS),
    "control": ("1", ARMS),
    "cluster": ("household", EVERYTHING),
    "strata": ("household", EVERYTHING),
    "wave": ("z2", {"waves", *EVERYTHING}),
    "numeric": (["x"], READING),
    "cost": ("t", {"prepare", *FITS}),
    "outcome": ("y1", {"prepare", *FITS}),
    "covariates": (["x", "z", "w"], {"prepare", "bins", *FITS}),
    "categorical": (["z"], {"prepare", "bins", *FITS}),
    "weights": ("w", {"prepare", *FITS}),
    "minimize": (True, {"prepare", *FITS}),
    **{key: (value, {"prepare", *FITS}) for key, value in SUPPLIED.items()},
    "id": ("person", {"prepare", *SUMMARY}),
    "fixed_rules": (["guideline"], {"prepare", *GAINS}),
    "rankings": (["w"], {"prepare", *GAINS}),
    "groups": (["z2"], {"prepare", *SUMMARY}),
    "rule": ("guideline", {"prepare", *BUDGET} - {"curve", "importance", "outlook"}),
    "limits": ([{"among": {"z2": 1}, "at_most": 0.2}], {"prepare", *BUDGET}),
    "other_outcomes": (["y1"], {"prepare", "resource", *OPTIONS}),
    "target": ("copy.csv", {"prepare", "transport", "balance", "tree", "phi", *BUDGET}),
    "assign_by": ("household", EVERYTHING),
    "folds": (3, {"folds", *FITS}),
    "repeats": (2, {"folds", *FITS}),
    "seed": (1, {"folds", *FITS}),
    "learners": (["gam"], FITS),
    "method": ("paper", FITS),
    "outcome_bounds": ([-20, 20], STACK),
    "cost_bounds": ([0, 20], STACK),
    "prices": ({"1": 0.1}, {"phi", *RANKING}),
    "arms": (["1"], WORDS),
    "rule_covariates": (["x"], {"cost_effects_fold", *EFFECTS}),
    "effect_learner": ("dr", EFFECTS),
    "tree_depth": (1, {"tree", *OPTIONS}),
    "budget": (2.6, BUDGET),
    "alpha": (0.9, BUDGET),
    "budget_confidence": (0.9, BUDGET),
    "references": (["everybody"], GAINS),
    "level": (0.9, BUDGET - {"calibrate", "references", "tmle"}),
    "budgets": ([2.5], {"curve", *WORDS}),
    "outcome_value": (3, {"tree", *BUDGET}),
    "population": (100, PLANS),
    "total_budget": (27, WORDS),
    "labels": ({"y": "health"}, {"deploy", *PLANS}),
    "units": ({"c": "$"}, {"deploy", *PLANS}),
    "randomized": (True, {"prepare", *FITS}),
    "benchmark_covariates": (["x"], {"benchmark", *OPTIONS}),
}
# The folds and the learners are named, since their defaults follow `method`.
LEARNERS = ["glm", "ridge", "lightgbm"]
BASE = {
    **QUICK,
    "learners": LEARNERS,
    "budget": 2.7,
    "population": 10,
    "budgets": [2.8],
    "data": "study.csv",
}
FRAME = small_study(200).assign(z2=lambda frame: frame.index % 2)


def due(plan):
    names = staleness.due_jobs(plan)
    return [each for name, each in plan.jobs.items() if name in names]


def bring_up_to_date(keys, pages=True):
    plan = start.make_plan(start.checked_settings(keys))
    start.tidy(plan)
    jobs = due(plan)
    for each in jobs:
        if pages or each.stage not in PUBLISH:
            job.run(plan, each, 1)
    return {each.stage for each in jobs}


def checked_in_this_process(given, threads):
    """The check of the data, without the new process that would take half of a test's time."""
    handed_over = settings.Settings(**json.loads(json.dumps(asdict(given))))
    return json.loads(json.dumps(preflight._check(handed_over, threads)))


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in ("study.csv", "copy.csv"):
        FRAME.to_csv(folder / name, index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        bring_up_to_date(BASE)
    return folder


@pytest.fixture(autouse=True)
def in_a_copy(base, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(base, tmp_path / "copy"))
    monkeypatch.setattr(start, "_preflight", checked_in_this_process)


def test_the_table_has_every_key():
    # The first needs a saved rule, and the others one another.
    of_follow_up = {"follow_up", "event", "event_values", "competing_values", "horizon", "accrued"}
    assert {*CHANGES, "option", *of_follow_up} == set(settings.KEYS)


@pytest.mark.parametrize("key", CHANGES)
def test_a_key_reruns_what_depends_on_it_and_nothing_else(key):
    value, dependents = CHANGES[key]
    keys = {**BASE, key: value}
    assert bring_up_to_date(keys, pages=False) == dependents
    stages = Path(keys.pop("output", "results")) / "stages"
    if key == "output":  # The brief's command names it.
        return
    del keys["data"]
    fresh = costrule.analyze(FRAME, **keys)._pipeline
    compared = ["variance/estimates", "options/summary", "summary/assignments", "brief"]
    compared += ["options/options", "deploy/saved", *["curve"] * (key != "rule")]
    for name in compared:
        assert table_difference(read_table(stages / f"{name}.parquet"), fresh[name]) is None


def test_only_a_new_resource_fits_a_model():
    limit = {"resource": "y1", "at_most": 0.5}
    assert bring_up_to_date({**BASE, "limits": [limit]}, pages=False) == {
        "prepare",
        "resource",
        *RANKING,
    }
    limits = [{**limit, "at_most": 0.4}, {"equal_across": "z2"}]
    assert bring_up_to_date({**BASE, "limits": limits}, pages=False) == {"prepare", *BUDGET}


def test_censoring_is_fitted_by_fold_and_not_again_for_a_new_budget():
    keys = {**BASE, "outcome": "w", "follow_up": "w", "event": "z2", "horizon": 1.2}
    fits = {"prepare", "censoring", "uncensored", *FITS}
    assert bring_up_to_date(keys, pages=False) == fits
    assert {path.stem for path in Path("results/stages/censoring").iterdir()} == {"0", "1"}
    assert bring_up_to_date({**keys, "budget": 2.6}, pages=False) == BUDGET
    assert bring_up_to_date({**keys, "accrued": "c"}, pages=False) == fits


def test_fewer_folds_and_repeats_leave_no_old_fit():
    bring_up_to_date({**BASE, "folds": 4, "repeats": 2})
    bring_up_to_date(BASE)
    assert {path.stem for path in Path("results/stages/nuisances").iterdir()} == {"0", "1", "full"}
    assert len(list(Path("results/records").glob("nuisances*"))) == 3
    assert json.loads(Path("results/manifest.json").read_text())["config"]["repeats"] == 1


def stages_due():
    return {each.stage for each in due(start.make_plan(start.checked_settings(BASE)))}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("report/page.html.jinja", PUBLISH),
        ("report/choice_figures.py", PUBLISH),
        ("results/area.py", SUMMARY),
        ("learners/quadratic.py", {"bins", *FITS}),
        ("readers/delimited.py", {"prepare", "publish"}),
    ],
)
def test_a_change_to_the_code_reruns_the_stages_that_use_it(tmp_path, monkeypatch, file, expected):
    package = shutil.copytree(ROOT / "src" / "costrule", tmp_path / "costrule")
    monkeypatch.setattr(provenance, "_PACKAGE", package)
    monkeypatch.setattr(provenance, "_source", provenance._source.__wrapped__)  # Without its cache.
    assert stages_due() == set()
    (package / file).write_text((package / file).read_text() + "\n")
    assert stages_due() == expected


@pytest.mark.parametrize(("library", "expected"), [("matplotlib", PUBLISH), ("scikit-learn", FITS)])
def test_another_version_of_a_library_reruns_the_stages_that_use_it(monkeypatch, library, expected):
    installed = provenance.version
    monkeypatch.setattr(
        provenance, "version", lambda name: "0" if name == library else installed(name)
    )
    assert stages_due() == expected
