import re
import shutil

import pandas as pd
import pytest

import costrule
from costrule.config.file import read_config
from support import ROOT, succeed


def follow(page, folder, part=slice(None)):
    """What the commands of a page, or of a part of its blocks, print."""
    shutil.copytree(ROOT / "data", folder / "data")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    return " ".join(succeed(folder, "bash", "-e", "-c", "\n".join(blocks[part])).stdout.split())


@pytest.mark.workflow
def test_the_survival_example_gives_the_drug_to_those_with_the_marker(tmp_path):
    assert "had been censored" in follow("survival.md", tmp_path)
    shares = pd.read_csv(tmp_path / "patients.csv").groupby("marker")["treat_probability"].mean()
    assert shares[1] > 0.7 and shares[0] < 0.1


@pytest.mark.workflow
def test_the_tutorials_commands_go_round_the_loop_twice(tmp_path):
    said = follow("tutorial.md", tmp_path)
    scored = pd.read_csv(tmp_path / "scored.csv")
    assert 14_800 < scored["expected_extra_cost"].sum() <= 15_000
    # As the data were made: calls help those who were admitted, and visits those who live alone.
    assert scored.loc[scored["arm"] == "call", "admissions"].mean() > 1.3
    assert scored.loc[scored["arm"] == "visit", "lives_alone"].mean() > 0.9
    hills = pd.read_csv(tmp_path / "limited.csv").query("region == 'hills'")
    assert (
        hills["treat"].sum()
        > 0.8 * len(hills) - 1
        > scored.query("region == 'hills'")["treat"].sum()
    )
    assert "The limit “visits” is used up" in said
    assert "differs most from the study in age" in said
    assert said.count("are simulated") == 2
    first_check, both, second_check = said.split("The full report is ")[-3:]
    assert "keep to the present rule" in first_check and "keep to the present rule" in second_check
    assert "8,000 fewer sick days (likely 4,000 to 11,000)" in first_check
    assert "The rule gained less than its own study promised" in first_check
    assert "The rule's gain fits what its own study promised" in second_check
    assert "their effects differ by no more than chance" in both
    waves = pd.read_csv(tmp_path / "outreach" / "waves.csv")
    assert list(waves["n"]) == [4000, 1000]
    assert waves["weight"][1] == pytest.approx(1 / 8, abs=0.02)

    years = [pd.read_csv(tmp_path / f"{year}.csv") for year in (2026, 2027)]
    assert all(set(year["results"]) == {"simulated"} for year in years)
    assert not set(years[0]["patient"]) & set(years[1]["patient"])
    first_rule, second_rule = (year["rule_id"][0] for year in years)
    assert first_rule != second_rule
    succeed(tmp_path, "costrule", "run", "check.yaml")
    findings = " ".join(pd.read_csv(tmp_path / "check_2026" / "diagnostics.csv")["message"])
    assert f"The rule that scored these people, {first_rule}, is the one that is judged" in findings


@pytest.mark.workflow
def test_the_readmes_example_draws_a_list(tmp_path):
    said = follow("../README.md", tmp_path, slice(1, 2))
    scored = pd.read_csv(tmp_path / "scored.csv")
    assert set(scored["arm"]) == {"none", "letter", "call", "visit"}
    assert 14_800 < scored["expected_extra_cost"].sum() <= 15_000
    assert "net benefit" in said.rpartition("scored.csv")[2].lower()


def test_the_example_agrees_with_published_estimates():
    keys = read_config(ROOT / "config.yaml")
    options = costrule.analyze(pd.read_csv(ROOT / keys.pop("data")), **keys).options.set_index(
        "option"
    )
    assert 7 < options.loc["everybody", "gain"] < 9
    assert 0 < options.loc["rule", "gain_lower"] < options.loc["rule", "gain"] < 7
