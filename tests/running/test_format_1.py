"""What users stored with the first release. The fixtures are never made anew."""

import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import costrule
from costrule.artifacts.storage import file_hash
from costrule.running.verify import Audit
from support import FIXTURES, run, small_study, succeed


def test_a_folder_of_format_1_still_opens_and_scores():
    stored = FIXTURES / "format-1"
    people = pd.read_csv(stored / "scored.csv", dtype={"person": str})
    for simple, prefix in ((False, ""), (True, "simple_")):
        scored = costrule.load_rule(stored / "results").predict(people, simple=simple)
        for column in scored.columns.drop("rule_id"):
            assert list(scored[column]) == pytest.approx(list(people[prefix + column]), abs=1e-9)
    manifest = Audit(stored / "results").manifest
    for name, digest in (
        item for record in manifest["stages"].values() for item in record["outputs"].items()
    ):
        assert file_hash(stored / "results" / name) == digest
    assert all(finding.agrees for finding in Audit(stored / "results").findings("phi"))
    assert list(pd.read_parquet(stored / "results" / "assignments.parquet")["person"]) == list(
        small_study(200)["person"]
    )


def test_every_kind_of_model_of_format_1_still_scores():
    stored = FIXTURES / "format-1"
    people = pd.read_csv(stored / "scored.csv", dtype={"person": str})
    scored = costrule.load_rule(stored / "all-learners.json").predict(people)
    assert list(scored["score"]) == pytest.approx(list(people["all_learners_score"]), abs=1e-9)


@pytest.mark.workflow
def test_a_whole_folder_scores_verifies_and_takes_a_new_run(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-1-messy", tmp_path / "study")
    succeed(folder, "costrule", "score", "results", "study.csv", "--out", "now.csv", "--seed", 1)
    now, then = (pd.read_csv(folder / name) for name in ("now.csv", "scored.csv"))
    pd.testing.assert_frame_equal(now.drop(columns="rule_id"), then, rtol=0, atol=1e-12)
    found = {finding.job: finding for finding in Audit(folder / "results").findings(None)}
    assert all(finding.agrees for finding in found.values())
    assert {job for job in found if found[job].detail == "recomputed"} >= {
        "folds",
        "phi",
        "tmle",
        "publish",
    }
    run(folder)
    assert all(
        finding.detail == "recomputed" for finding in Audit(folder / "results").findings(None)
    )


def test_an_edit_to_a_folder_of_format_1_is_named(tmp_path):
    output = shutil.copytree(FIXTURES / "format-1-messy" / "results", tmp_path / "results")
    path = output / "stages" / "xi" / "full.parquet"
    pq.write_table(pq.read_table(path)[1:], path)
    assert next(each.job for each in Audit(output).findings(None) if not each.agrees) == "xi"


def test_a_rule_of_format_1_is_saved_as_it_was(tmp_path):
    stored = FIXTURES / "format-1-messy" / "results" / "rule.json"
    costrule.load_rule(stored).save(tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_bytes() == stored.read_bytes()


def test_a_rule_of_format_1_keeps_a_durations_stored_unit_and_has_no_total():
    rule = costrule.load_rule(FIXTURES / "format-1-messy" / "results")
    people = pd.DataFrame({"x": [-1, 0, 1], "z": 0, "region": "north"})
    with pytest.warns(costrule.StudyWarning, match="unit that the file stores"):
        timed = rule.predict(people.assign(x=np.array([-1, 0, 1], "m8[s]")))
    pd.testing.assert_frame_equal(timed, rule.predict(people))
    with pytest.raises(costrule.InputError, match="Run its config again"):
        rule.predict(people, total=1)
