"""What users stored with the second release. The fixture is never made anew."""

import json
import shutil

import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import costrule
from costrule.artifacts.storage import file_hash
from costrule.config.file import read_config
from costrule.running.verify import Audit
from support import FIXTURES, run

STORED = FIXTURES / "format-2"


def table(name):
    return pd.read_csv(STORED / name, dtype={"person": str}, keep_default_na=False)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("scored.csv", {"seed": 1}),
        ("scored_simple.csv", {"simple": True}),
        ("scored_total.csv", {"total": 100, "seed": 1}),
    ],
)
def test_its_rule_scores_as_it_did(name, options):
    then = table(name).drop(columns="person")
    now = costrule.load_rule(STORED / "results").predict(table("next_year.csv"), **options)
    pd.testing.assert_frame_equal(now[list(then)], then, rtol=0, atol=1e-12, check_dtype=False)


def test_its_rule_is_saved_as_it_was(tmp_path):
    costrule.load_rule(STORED / "results").save(tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_bytes() == (STORED / "results/rule.json").read_bytes()


@pytest.mark.parametrize("output", ["results", "check"])
def test_verify_takes_its_jobs_from_its_manifest(output):
    found = {finding.job: finding for finding in Audit(STORED / output).findings(None)}
    assert list(found) == list(
        json.loads((STORED / output / "manifest.json").read_text())["stages"]
    )
    assert all(finding.agrees for finding in found.values())
    assert {found[job].detail for job in ("folds", "phi", "tmle", "publish")} == {"recomputed"}


@pytest.mark.parametrize(
    ("name", "column", "stage"),
    [("stages/tmle/gains.parquet", "estimate", "tmle"), ("options.parquet", "gain", "publish")],
)
def test_an_edit_is_named_even_if_the_hash_was_updated(tmp_path, name, column, stage):
    output = shutil.copytree(STORED / "results", tmp_path / "results")
    path, manifest = output / name, output / "manifest.json"
    before, stored = file_hash(path), pq.read_table(path)
    place = stored.schema.get_field_index(column)
    pq.write_table(stored.set_column(place, column, pc.add(stored[column], 0.125)), path)
    manifest.write_text(manifest.read_text().replace(before, file_hash(path)))
    (finding,) = Audit(output).findings(stage)
    assert not finding.agrees
    assert "by up to 0.125" in finding.detail


def test_its_rule_is_judged_as_it_was(monkeypatch):
    monkeypatch.chdir(STORED)
    keys = read_config(STORED / "check.yaml")
    del keys["data"], keys["output"]
    now = costrule.analyze(table("next_year.csv"), **keys).assignments
    then = pd.read_parquet(STORED / "check" / "assignments.parquet")
    pd.testing.assert_frame_equal(now, then, rtol=0, atol=1e-12)


@pytest.mark.workflow
def test_it_takes_a_new_run_which_leaves_no_old_file(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "study")
    run(folder)
    audit = Audit(output := folder / "results")
    assert {finding.detail for finding in audit.findings(None)} == {"recomputed"}
    listed = {name for job in audit.manifest["stages"].values() for name in job["outputs"]}
    assert {str(path.relative_to(output)) for path in output.rglob("*.parquet")} <= listed
