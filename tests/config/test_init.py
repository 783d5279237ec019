"""The config that `costrule init` drafts."""

import re

import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from costrule.cli.main import main
from costrule.config import checking
from costrule.config.settings import KEYS
from support import ROOT, small_study


def draft(frame, folder, *flags, suffix=".csv"):
    data, out = folder / f"study{suffix}", folder / "draft.yaml"
    if suffix == ".dta":
        frame.to_stata(data, write_index=False)
    else:
        frame.to_csv(data, index=False)
    out.unlink(missing_ok=True)
    done = CliRunner().invoke(main, ["init", str(data), "--out", str(out), *flags])
    assert done.exit_code == 0, done.output
    return out.read_text()


@pytest.mark.parametrize(
    ("values", "suffix", "described"),
    [
        (["Y", "N", "N", "Y"], ".csv", "'N' or 'Y', read as 0 or 1"),
        (["Y", None, "Y", "Y"], ".csv", "always 'Y', read as 1; 1 missing"),
        (["N"] * 4, ".csv", "always 'N', read as 0"),
        (pd.Categorical(["Y", "N", "N", "Y"]), ".dta", "'N' or 'Y', stored as 0 or 1"),
        ([1, 0, 0, 1], ".csv", "number, 0 or 1"),
        ([7] * 4, ".csv", "always 7"),
    ],
)
def test_a_column_of_answers_is_shown_as_it_is_written(tmp_path, values, suffix, described):
    frame = pd.DataFrame({"age": [30, 40, 50, 60], "smokes": values})
    assert f'"smokes": {described}\n' in draft(frame, tmp_path, suffix=suffix)


def keys_of(text):
    return re.findall(r"^(?:# )?([a-z_]+):", text, re.M)


@pytest.mark.parametrize("file", ["outreach.csv", "401ksubs.csv", "follow_up.csv"])
def test_the_short_draft_has_the_usual_keys_once_and_says_where_the_rest_are(tmp_path, file):
    frame = pd.read_csv(ROOT / "data" / file)
    text = draft(frame, tmp_path)
    keys = keys_of(text)
    assert len(text.splitlines()) <= 40 and "init --all" in text
    assert len(keys) == len(set(keys)) and set(keys) < set(KEYS)
    assert {"prices", "outcome_value", "budget", "total_budget", "labels", "units"} < set(keys)
    assert keys_of(draft(frame, tmp_path, "--all")) == list(KEYS)


def test_a_draft_that_is_filled_in_line_by_line_is_a_config(tmp_path):
    text = draft(pd.read_csv(ROOT / "data" / "outreach.csv"), tmp_path, "--decimal", ".")
    filled = {"treatment": "contact", "outcome": "sick_days", "covariates": "[age]", "budget": 20}
    for key, value in {**filled, "cost": "staff_cost", "# outcome_value": 80}.items():
        text = text.replace(f"\n{key}:", f"\n{key}: {value}")
    text = re.sub("^# (control|id|minimize|outcome_value):", r"\1:", text, flags=re.M)
    settings = checking.check(yaml.safe_load(text))
    assert (settings.control, settings.id, settings.decimal) == ("none", "patient", ".")
    assert (settings.budget, settings.outcome_value, settings.minimize) == (20, 80, True)


def test_a_wide_table_keeps_its_draft_short_and_counts_what_it_leaves_out(tmp_path):
    study = small_study(50)
    flags = {f"flag{at}": study["z"] for at in range(20)}
    amounts = {f"amount{at}": study["x"] + at for at in range(200)}
    frame = pd.DataFrame({**flags, **amounts, "odd\nbudget: 9": study["z"]})
    text = draft(frame, tmp_path)
    listed = len(re.findall(r'"(?:flag|amount|odd)', text))
    assert len(text.splitlines()) < 60 and f"and {221 - listed} more" in text
    assert yaml.safe_load(text)["budget"] is None
    assert '"amount199"' in draft(frame, tmp_path, "--all")


def test_the_draft_suggests_a_worded_control_and_a_code_for_missing(tmp_path):
    study = small_study(60)
    frame = study[["x", "y"]].assign(
        given=study["t"].map({0: "Placebo", 1: "Drug"}),
        income=study["c"].mask(study.index < 5, -999),
        change=study["x"].mask(study.index < 1, -9),
        classroom=study["z"],
    )
    text = draft(frame, tmp_path)
    assert {'# control: "Placebo"', "# missing_values: [-999]"} < set(text.splitlines())
    assert "cluster" not in text
    assert keys_of(draft(frame, tmp_path, "--missing-values=-999")).count("missing_values") == 1
