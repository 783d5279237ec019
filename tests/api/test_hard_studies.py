"""Kinds of study on which a simpler estimator is sure of a gain that is not there."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import GammaRegressor, PoissonRegressor, Ridge
from sklearn.model_selection import GridSearchCV

import costrule
from support import KEYS, QUICK, near, said, small_study, warnings_of


def with_sites(count, rows=3000):
    """Better sites treat more, and treatment does nothing."""
    generator = np.random.default_rng(count)
    site = generator.choice(count, rows, p=generator.dirichlet(np.full(count, 3)))
    quality, x = generator.normal(size=count)[site], generator.normal(size=rows)
    t = generator.binomial(1, 0.5 + 0.3 * np.tanh(quality))
    y = generator.normal(x + 2 * quality)
    return pd.DataFrame(
        {
            "x": x,
            "z": site,
            "name": [f"s{s}" for s in site],
            "area": site // 4,
            "t": t,
            "c": t,
            "y": y,
        }
    )


@pytest.mark.parametrize(
    ("count", "site", "cluster"),
    [
        (300, "name", None),
        (250, "z", None),
        (50, "name", "name"),
        (20, "z", "z"),
        (200, "z", "area"),
    ],
)
def test_a_site_that_confounds_is_adjusted_for(count, site, cluster):
    keys = {**KEYS, "covariates": ["x", site], "cluster": cluster, "budget": 0.5, "repeats": 1}
    result = costrule.analyze(with_sites(count), **keys)
    effect = result.options.set_index("option").loc["everybody"]
    assert abs(effect["gain"]) < 3 * effect["gain_std_error"] < 0.25  # The raw difference is 1.4.
    assert near(result, "nobody", 0)


def test_a_cluster_that_confounds_and_is_no_covariate_is_pointed_out():
    result = costrule.analyze(
        with_sites(60), **{**QUICK, "covariates": "x", "budget": 0.5}, cluster="name"
    )
    assert "add 'name' to covariates" in warnings_of(result)["clusters_confound"]


def test_a_site_of_one_arm_cannot_be_told_from_the_treatment():
    frame = with_sites(60).assign(t=lambda f: f["z"] % 2, c=lambda f: f["z"] % 2)
    result = costrule.analyze(frame, **{**QUICK, "covariates": ["x", "name"], "budget": 0.5})
    assert "whole levels were assigned at random" in warnings_of(result)["sites_of_one_arm"]
    assert "There are 60 clusters in 'name'" in said(result)


def test_confounding_through_a_product_and_a_square():
    estimates = []
    for seed in range(6):
        generator = np.random.default_rng(seed)
        x, z, u = generator.normal(size=(3, 1000))
        t = generator.binomial(1, 0.05 + 0.9 * stats.logistic.cdf(risk := x * z + 0.7 * (u**2 - 1)))
        frame = pd.DataFrame(
            {"x": x, "z": z, "u": u, "t": t, "c": t, "y": generator.normal(risk + 0.5 * t)}
        )
        result = costrule.analyze(
            frame, **{**KEYS, "covariates": ["x", "z", "u"], "budget": 0.4}, repeats=1
        )
        estimates.append(result.estimates["estimate"][0])
    assert np.mean(estimates) == pytest.approx(0.2, abs=0.07)


@pytest.mark.parametrize(
    ("seed", "price", "budget"), [(0, 480, 1500), (1, 480, 1500), (2, 300, 1400)]
)
def test_a_treatment_that_pays_for_itself(seed, price, budget):
    generator = np.random.default_rng(seed)
    x, z, t = *generator.normal(size=(2, 2000)), generator.integers(0, 2, 2000)
    bill = 1500 * np.exp(0.5 * x - 0.125) * (1 - 0.3 * t) * generator.gamma(4, 0.25, 2000)
    frame = pd.DataFrame(
        {"x": x, "z": z, "t": t, "c": bill + price * t, "y": generator.normal(z + 0.4 * t)}
    )
    row = costrule.analyze(frame, **{**KEYS, "budget": budget}).estimates.iloc[0]
    # All gain 0.4. At the higher price the savings pay for nine in ten, and at the lower for all.
    assert (
        row["ci_lower"] < (0.362 if price == 480 else 0.4) < row["ci_upper"] < row["ci_lower"] + 0.4
    )


def test_an_unsure_spend_has_an_interval_and_a_warning():
    frame, covered = small_study(1000), []
    for seed in range(1, 9):  # The study's own seed is 0.
        frame["c"] = (1000 + 500 * frame["t"]) * np.random.default_rng(seed).lognormal(
            -0.5, 1, 1000
        )
        result = costrule.analyze(frame, **{**QUICK, "budget": 100, "alpha": 0})
        spend = 500 * result.predict(small_study(3000, 9))["treat_probability"].mean()
        covered.append(
            result.summary["expected_cost_lower"] <= spend <= result.summary["expected_cost_upper"]
        )
        assert "budget_confidence" in warnings_of(result)["uncertain_spend"]
    assert sum(covered) >= 7


@pytest.mark.parametrize("wild", [30, 999, -1e6, 1e300])
def test_one_wild_cell_changes_little_and_is_named(wild):
    frame = small_study(800)
    clean = costrule.analyze(frame, **KEYS).estimates
    frame.loc[3, "x"] = wild
    result = costrule.analyze(frame, **KEYS)
    assert (result.estimates["std_error"] / clean["std_error"]).between(0.8, 1.25).all()
    assert "'x' has" in warnings_of(result)["wild_value"]
    assert "row 4" in warnings_of(result)["wild_value"]


@pytest.mark.parametrize("learner", [PoissonRegressor(alpha=0.01), GammaRegressor(alpha=0.01)])
def test_a_learner_for_amounts_fits_the_cost_and_skips_an_outcome_below_zero(study, learner):
    result = costrule.analyze(study, **QUICK, learners=["glm", {"own": learner}])
    table = result.learners.set_index(["target", "learner"])
    assert table.loc[("cost", "own"), "risk"] < study["c"].var() * 0.7
    assert "could not fit" in table.loc[("outcome", "own"), "reason"]


@pytest.mark.filterwarnings("ignore:The scoring .* does not support sample_weight")
def test_a_search_over_parameters_takes_weights(study):
    search = GridSearchCV(Ridge(), {"alpha": [1, 10]}, cv=2)
    assert (
        not costrule.analyze(study, **QUICK, learners=search, weights="w").learners["skipped"].any()
    )


@pytest.mark.parametrize(
    ("size", "taken"), [(12, "taken as matched sets"), (24, "arms were compared within each")]
)
def test_clusters_assigned_whole_within_sites_keep_their_error(size, taken):
    frame = with_sites(360).assign(name=lambda f: (f["z"] // size).map("district {}".format))
    frame = frame.assign(
        t=frame["z"] % 2, c=frame["z"] % 2, y=frame["y"] + 2 * np.sin(frame["z"] // size)
    )
    keys = {**KEYS, "covariates": ["x", "name"], "cluster": "z", "budget": 0.5, "repeats": 1}
    result = costrule.analyze(frame, **keys)
    assert taken in said(result)
    # A cluster's own level has a spread of 2, and sizes that vary add about a fifth to the error.
    error = result.options.set_index("option").loc["everybody", "gain_std_error"]
    assert error == pytest.approx(1.2 * 2 * 2 / 360**0.5, rel=0.25)
