"""The paper's procedure against values from a separate implementation."""

import numpy as np
import pandas as pd
import pytest

import costrule
from support import FIXTURES

pytestmark = pytest.mark.lowest
REFERENCE = FIXTURES / "reference"
CASES = list(pd.read_csv(REFERENCE / "expected.csv").groupby(["data", "budget", "alpha"]))


def analyze(table, **keys):
    return costrule.analyze(
        pd.read_csv(REFERENCE / table),
        treatment="t",
        cost="c",
        outcome="y",
        covariates=["w1", "w2"],
        propensity="mu_t",
        outcome_predictions=["mu_y0", "mu_y1"],
        cost_predictions=["mu_c0", "mu_c1"],
        references=["nobody", "everybody", "random", "observed"],
        fixed_rules=["guideline"],
        **keys,
    )


@pytest.mark.parametrize(("case", "expected"), CASES, ids=[str(case) for case, _ in CASES])
def test_every_reference_value(case, expected):
    result = analyze(case[0], method="paper", budget=case[1], alpha=case[2])
    assert list(result.estimates["reference"]) == list(expected["reference"])
    np.testing.assert_allclose(
        result.estimates["estimate"], expected["estimate"], rtol=0, atol=1e-8
    )
    np.testing.assert_allclose(result.estimates["std_error"], expected["std_error"], rtol=0.02)
    for name in ("phi", "k", "threshold", "treated_share", "expected_cost"):
        assert result.summary[name] == pytest.approx(expected[name].iloc[0], rel=0, abs=1e-8)


def test_the_paper_overspends_with_a_warning_where_the_default_does_not():
    with pytest.warns(costrule.StudyWarning) as caught:
        analyze("smooth.csv", method="paper", budget=1.68, alpha=0)
    assert any("exceeds the budget" in str(warning.message) for warning in caught)
    assert analyze("smooth.csv", budget=1.68, alpha=0).summary["expected_cost"] == pytest.approx(
        1.68
    )
