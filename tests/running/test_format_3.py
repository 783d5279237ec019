"""What users stored with the third release. The fixture is never made anew."""

import json
import shutil

import pandas as pd
import pytest

import costrule
from costrule.running.verify import Audit
from support import FIXTURES, run

STORED = FIXTURES / "format-3"
PEOPLE = pd.read_csv(STORED / "next_year.csv", dtype={"person": str})
LISTS = dict(list(pd.read_parquet(STORED / "scored.parquet").groupby(["file", "option", "way"])))
WAYS = {"cut": {}, "total": {"total": 150}, "holdout": {"holdout": 0.2}}


# In the study of barred.json, nobody whose z is 0 had a chance of a visit. The release's holdouts
# gave them one all the same, under every option but those of the models and the tree.
BARRED = PEOPLE["z"] == 0
WRONG_HOLDOUTS = [
    ("barred.json", option, "holdout")
    for option in ("nobody", "everybody:call", "everybody:letter", "random", "plan", "ranking:risk")
]
# Here two ways to fill the last place are equally good, and another version of the solver decides.
TIED = ("limits.json", "simple", "holdout")


@pytest.mark.parametrize("file", sorted({file for file, _, _ in LISTS}))
def test_every_option_gives_a_list_the_chances_and_the_arms_that_it_did(file):
    rule = costrule.load_rule(STORED / file)
    kept = (key for key in LISTS if key[0] == file and key not in (*WRONG_HOLDOUTS, TIED))
    for _, option, way in kept:
        then = LISTS[file, option, way].drop(columns=["file", "option", "way"])
        now = rule.predict(PEOPLE, option=option, seed=1, **WAYS[way])[list(then)]
        pd.testing.assert_frame_equal(
            now,
            then.reset_index(drop=True),
            rtol=0,
            atol=1e-9,
            check_dtype=False,
            obj=f"{option} by its {way}",
        )


def test_a_tie_for_the_last_place_changes_no_chance_and_treats_as_many():
    then = LISTS[TIED].reset_index(drop=True)
    now = costrule.load_rule(STORED / TIED[0]).predict(PEOPLE, option=TIED[1], seed=1, holdout=0.2)
    chances = list(then.filter(like="probability"))
    pd.testing.assert_frame_equal(now[chances], then[chances], rtol=0, atol=1e-9)
    assert (now["arm"] == "none").sum() == (then["arm"] == "none").sum()
    assert (now["arm"] != then["arm"]).sum() <= 2


@pytest.mark.parametrize(("file", "option", "way"), WRONG_HOLDOUTS)
def test_a_holdout_no_longer_gives_an_arm_to_those_who_had_no_chance_of_it(file, option, way):
    then = LISTS[file, option, way].reset_index(drop=True)
    assert (then.loc[BARRED, "probability.visit"] > 0).all()
    now = costrule.load_rule(STORED / file).predict(PEOPLE, option=option, seed=1, **WAYS[way])
    assert (now.loc[BARRED, "probability.visit"] == 0).all()
    assert (now.loc[BARRED, "arm"] != "visit").all()
    assert (now.loc[~BARRED, "probability.visit"] > 0).all()
    assert (now[["probability.none", "probability.call", "probability.letter"]] > 0).all(axis=None)


def test_its_rule_is_saved_as_it_was(tmp_path):
    costrule.load_rule(STORED / "results").save(tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_bytes() == (STORED / "results/rule.json").read_bytes()


@pytest.mark.parametrize("output", ["results", "check"])
def test_verify_checks_every_job_of_its_manifest(output):
    found = {finding.job: finding for finding in Audit(STORED / output).findings(None)}
    manifest = json.loads((STORED / output / "manifest.json").read_text())
    assert list(found) == list(manifest["stages"])
    assert all(finding.agrees for finding in found.values())
    assert {found[job].detail for job in ("folds", "phi", "tmle", "publish")} == {"recomputed"}


@pytest.mark.workflow
def test_it_takes_a_new_run_which_leaves_nothing_of_the_stages_that_were_merged(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "study")
    run(folder)
    audit = Audit(output := folder / "results")
    assert {finding.detail for finding in audit.findings(None)} == {"recomputed"}
    jobs = audit.manifest["stages"]
    listed = {output / name for job in jobs.values() for name in job["outputs"]}
    folders = {parent for file in listed for parent in file.parents}
    assert set((output / "stages").rglob("*")) <= listed | folders
    records = [path.name.rsplit(".", 2)[0] for path in (output / "records").glob("*.json")]
    assert sorted(records) == sorted(jobs)
