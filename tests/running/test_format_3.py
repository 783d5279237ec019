"""What users stored with the third release. The fixture is never made anew."""

import json

import pandas as pd
import pytest

import costrule
from costrule.running.verify import Audit
from support import FIXTURES

STORED = FIXTURES / "format-3"
PEOPLE = pd.read_csv(STORED / "next_year.csv", dtype={"person": str})
LISTS = dict(list(pd.read_parquet(STORED / "scored.parquet").groupby(["file", "option", "way"])))
WAYS = {"cut": {}, "total": {"total": 150}, "holdout": {"holdout": 0.2}}


@pytest.mark.parametrize("file", sorted({file for file, _, _ in LISTS}))
def test_every_option_gives_a_list_the_chances_and_the_arms_that_it_did(file):
    rule = costrule.load_rule(STORED / file)
    for (_, option, way), then in (item for item in LISTS.items() if item[0][0] == file):
        then = then.drop(columns=["file", "option", "way"]).reset_index(drop=True)
        now = rule.predict(PEOPLE, option=option, seed=1, **WAYS[way])[list(then)]
        pd.testing.assert_frame_equal(
            now, then, rtol=0, atol=1e-9, check_dtype=False, obj=f"{option} by its {way}"
        )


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
