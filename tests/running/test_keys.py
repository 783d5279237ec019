"""Each config key in turn: what reruns, and that the result is a fresh run's.

Starting Snakemake for every key would take minutes. It runs the jobs whose record is missing, so
this does the same in one process. `test_runs` shows for several keys that Snakemake agrees.
"""

import json
import shutil
from pathlib import Path

import pytest

import costrule
from costrule.base import provenance
from costrule.config import checking
from costrule.running import job, start
from support import QUICK, ROOT, SUPPLIED, assert_folder_equals, small_study

PUBLISH = {"report", "publish"}
DECISION = {"references", "tmle", "variance", "curve", "deploy", "summary", *PUBLISH}
BUDGET = {"calibrate", "evidence", *DECISION}
RANKING = {"xi", "tree", *BUDGET}
STACK = {"stack", "phi", *RANKING}
FITS = {"nuisances", *STACK}
READING = {"prepare", *PUBLISH}

# The key, its new value, and the stages that depend on it.
CHANGES = {
    "data": ("copy.csv", {"prepare", "publish"}),
    "output": ("elsewhere", {"prepare", "folds", *FITS}),
    "sheet": ("1", READING),
    "encoding": ("cp1252", READING),
    "delimiter": (",", READING),
    "decimal": (".", READING),
    "date_order": ("dmy", READING),
    "missing_values": (["-999"], READING),
    "treatment": ("z2", {"prepare", "folds", *FITS}),
    "treated": ("0", {"prepare", "folds", *FITS}),
    "cluster": ("household", {"prepare", "folds", *FITS}),
    "cost": ("t", {"prepare", *FITS}),
    "outcome": ("y1", {"prepare", *FITS}),
    "covariates": (["x", "z", "w"], {"prepare", *FITS}),
    "categorical": (["z"], {"prepare", *FITS}),
    "weights": ("w", {"prepare", *FITS}),
    "minimize": (True, {"prepare", *FITS}),
    **{key: (value, {"prepare", *FITS}) for key, value in SUPPLIED.items()},
    "id": ("person", {"prepare", "deploy", "summary", *PUBLISH}),
    "fixed_rules": (["guideline"], {"prepare", *DECISION}),
    "folds": (3, {"folds", *FITS}),
    "repeats": (2, {"folds", *FITS}),
    "seed": (1, {"folds", *FITS}),
    "learners": (["gam"], FITS),
    "method": ("paper", STACK),
    "outcome_bounds": ([-20, 20], STACK),
    "cost_bounds": ([0, 20], STACK),
    "rule_covariates": (["x"], RANKING),
    "effect_learner": ("dr", RANKING),
    "tree_depth": (1, {"tree", "deploy", *PUBLISH}),
    "budget": (2.6, BUDGET),
    "alpha": (0.9, BUDGET),
    "budget_confidence": (0.9, BUDGET),
    "references": (["everybody"], DECISION),
    "level": (0.9, BUDGET - {"calibrate", "references", "tmle"}),
    "budgets": ([2.5], {"curve", *PUBLISH}),
}
# The folds and the learners are named, since their defaults follow `method`.
LEARNERS = ["glm", "ridge", "lightgbm"]
BASE = {**QUICK, "learners": LEARNERS, "budget": 2.7, "budgets": [2.8], "data": "study.csv"}
FRAME = small_study(200).assign(z2=lambda frame: frame.index % 2)


def due(plan):
    return [each for name, each in plan.jobs.items() if plan.record(name) is None]


def bring_up_to_date(keys):
    plan = start.make_plan(start.checked_settings(keys), may_write=True)
    plan.save()
    start.tidy(plan)
    jobs = due(plan)
    for each in jobs:
        job.run(plan, each, 1)
    return {each.stage for each in jobs}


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


def test_the_table_has_every_key():
    assert set(CHANGES) == set(checking.KEYS)


@pytest.mark.parametrize("key", CHANGES)
def test_a_key_reruns_what_depends_on_it_and_nothing_else(key):
    value, dependents = CHANGES[key]
    keys = {**BASE, key: value}
    assert bring_up_to_date(keys) == dependents
    output = Path(keys.pop("output", "results"))
    del keys["data"]
    assert_folder_equals(output, costrule.analyze(FRAME, **keys))


def test_fewer_folds_and_repeats_leave_no_old_fit():
    bring_up_to_date({**BASE, "folds": 4, "repeats": 2})
    bring_up_to_date(BASE)
    assert {path.stem for path in Path("results/stages/nuisances").iterdir()} == {"0", "1", "full"}
    assert len(list(Path("results/records").glob("nuisances*"))) == 3
    assert json.loads(Path("results/manifest.json").read_text())["config"]["repeats"] == 1


def stages_due():
    return {each.stage for each in due(start.make_plan(start.checked_settings(BASE), False))}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("report/page.html.jinja", PUBLISH),
        ("report/figures.py", PUBLISH),
        ("estimator/gain.py", DECISION - {"references"}),
        ("learners/boosting.py", FITS),
        ("readers/delimited.py", {"prepare", "publish"}),
    ],
)
def test_a_change_to_the_code_reruns_the_stages_that_use_it(tmp_path, monkeypatch, file, expected):
    package = shutil.copytree(ROOT / "src" / "costrule", tmp_path / "costrule")
    monkeypatch.setattr(provenance, "_PACKAGE", package)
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
