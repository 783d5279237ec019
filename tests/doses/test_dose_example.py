"""The manual's example of an incentive, as a user would type it."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from support import ROOT, succeed


@pytest.mark.workflow
def test_the_bonus_goes_to_students_and_not_to_those_who_would_renew_anyway(tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (commands,) = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "doses.md").read_text(), re.S)
    succeed(tmp_path, "bash", "-e", "-c", commands)
    succeed(tmp_path, "costrule", "verify", "bonus")
    offers = pd.read_csv(tmp_path / "offers.csv")
    bonus, student, years, visits = (
        offers[name].to_numpy() for name in ("arm", "student", "years", "visits")
    )

    def renews(bonus):
        """As data/incentive.py has it."""
        response = (0.7 + 1.4 * student) * (1 - np.exp(-bonus / 10))
        return 1 / (1 + np.exp(2 - 0.3 * years - 0.05 * visits - response))

    assert bonus[student == 1].mean() > bonus[student == 0].mean()
    assert bonus[years >= 10].mean() < bonus[years < 5].mean()
    said = pd.read_csv(tmp_path / "bonus" / "options.csv").set_index("option").loc["rule"]
    assert said["spend"] == pytest.approx(3)
    assert 2.7 < said["spend_lower"] < np.mean(bonus * renews(bonus)) < said["spend_upper"] < 3.3
    same_for_all = max(b for b in np.arange(0, 10, 0.01) if np.mean(b * renews(b)) <= 3)
    assert renews(bonus).mean() > renews(same_for_all).mean()
    assert 'id="doses"' in (tmp_path / "bonus" / "report.html").read_text()
