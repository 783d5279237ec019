"""The manual's three ways in, followed as written. The true effects are those of data/*.py."""

import re
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

from support import ROOT, succeed


def follow(page, folder):
    """What the commands of a page print."""
    shutil.copytree(ROOT / "data", folder / "data")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    assert blocks[0].startswith("costrule init")
    return " ".join(succeed(folder, "bash", "-e", "-c", "\n".join(blocks)).stdout.split())


def options_of(output, advice):
    """The table of options, of a run that gave this advice and no warning."""
    assert pd.read_csv(output / "summary.csv")["advice"][0] == advice
    assert "warning" not in set(pd.read_csv(output / "diagnostics.csv")["level"])
    return pd.read_csv(output / "options.csv").set_index("option")


@pytest.mark.workflow
def test_the_campaign_mails_those_whom_a_coupon_wins_back(tmp_path):
    assert "Go ahead:" in follow("campaign.md", tmp_path)
    gains = 20_000 * options_of(tmp_path / "campaign", "simple")["expected_gain"]
    quoted = {"simple": 2_300, "random": 1_400, "ranking:loyalty_score": 700}
    assert gains[list(quoted)].to_dict() == pytest.approx(quoted, abs=100)

    mailed = pd.read_csv(tmp_path / "mailing.csv").query("treat == 1")
    assert len(mailed) == pytest.approx(740, abs=30)
    assert 3_950 < mailed["expected_extra_cost"].sum() <= 4_000
    assert (mailed.query("holdout == 0")["months_away"] > 6).mean() > 0.95
    true_gain = np.where(mailed["months_away"] > 6, 0.3, 0.02).sum()
    assert mailed["expected_gain"].sum() == pytest.approx(true_gain, rel=0.15)


@pytest.mark.workflow
def test_the_trial_treats_after_a_stroke_and_keeps_the_true_bleeding_in_bounds(tmp_path):
    said = follow("trial.md", tmp_path)
    assert "Go ahead:" in said and "had been censored" in said
    options = options_of(tmp_path / "trial", "rule")
    assert 1_000 * options.loc["rule", "expected_gain"] == pytest.approx(100, abs=10)
    assert options.loc["rule", "extra_cost"] == pytest.approx(1_880, abs=30)
    assert options.loc["nobody", "cost"] == pytest.approx(2_300, abs=100)

    patients = pd.read_csv(tmp_path / "patients.csv")
    treated = patients.query("treat == 1")
    assert 925_000 < treated["expected_extra_cost"].sum() <= 940_000
    assert treated["prior_stroke"].mean() > 0.9
    shares = patients.query("prior_stroke == 1").groupby("kidney_disease")["treat"].mean()
    assert shares[1] < 0.6 and shares[0] > 0.9
    assert np.where(treated["kidney_disease"], 0.25, 0.01).sum() <= 0.02 * len(patients)


@pytest.mark.workflow
def test_the_programme_keeps_its_limits_and_pays_all_fees_from_its_budget(tmp_path):
    said = follow("programme.md", tmp_path)
    assert "Go ahead:" in said
    options = options_of(tmp_path / "programme", "simple")
    gains = 2_000 * options.loc[["simple", "random"], "expected_gain"]
    assert list(gains) == pytest.approx([1_200, 800], abs=60)
    assert float(re.search(r"--total (\S+)", said)[1]) == pytest.approx(754_000, abs=3_000)

    people = pd.read_csv(tmp_path / "offers.csv")
    south = people.query("district == 'south'")
    assert south["treat"].sum() > 0.4 * len(south) - 1
    shares = people.groupby("sex")["treat"].mean()
    assert shares["female"] == pytest.approx(shares["male"], abs=0.003)
    assert people.query("treat == 1")["diploma"].mean() < 0.05
    true_take_up = 0.1 + people["treat"] * np.where(people["age"] < 40, 0.6, 0.4)
    assert 2_000 * true_take_up.sum() == pytest.approx(1_200_000, rel=0.08)


@pytest.mark.parametrize(
    ("script", "tables"),
    [
        ("campaign.py", ["campaign.csv", "campaign_list.csv"]),
        ("stroke_trial.py", ["stroke_trial.csv", "stroke_list.csv"]),
        ("training.py", ["training.csv", "training_register.csv"]),
    ],
)
def test_each_simulated_table_is_what_its_script_writes(script, tables, tmp_path):
    runpy.run_path(str(shutil.copy(ROOT / "data" / script, tmp_path)), run_name="__main__")
    for table in tables:
        stored = pd.read_csv(ROOT / "data" / table)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / table), stored)
