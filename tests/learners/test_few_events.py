"""Learning an effect where few of many rows can tell anything."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import costrule
from costrule.learners import boosting, models, shrinkage
from costrule.learners.effects import Regression, Signal
from costrule.learners.events import few_events
from costrule.learners.features import Features, describe
from costrule.learners.lift import Comparison, Lifts
from costrule.learners.sparse import Candidates
from costrule.learners.task import Task

NAMES = ["a", "b", "c"]


def features_of(x):
    specs = [describe(name, column, False) for name, column in zip(NAMES, x, strict=True)]
    return Features(specs, list(x), x.shape[1])


def learned(x, t, y, without=None):
    """The model of the effect in a trial at even odds."""
    rows, contrast = np.arange(len(y)), 4.0 * t - 2
    comparison = Comparison(Signal(contrast * (y - y.mean()), np.ones(len(y))), contrast)
    fold, stopping = rows % 2, rows % 5 == 0
    events, weight = few_events(y), np.ones(len(y))
    return Lifts(events, features_of(x), t, weight, [comparison], fold, stopping, 0).fit(without)


def effect_of(x, t, y):
    return models.predict_effects([learned(x, t, y)], 1, features_of(x))[0][0]


def trial(rows):
    generator = np.random.default_rng(0)
    return generator, generator.normal(size=(3, rows)), generator.integers(0, 2, rows)


def relative_error(fitted, truth):
    """Giving everybody the true mean effect scores 1."""
    return np.mean((fitted - truth) ** 2) / np.var(truth)


def test_the_effective_events_of_a_rare_and_of_a_lognormal_outcome():
    generator = np.random.default_rng(0)
    sold = 1.0 * (np.arange(10_000) < 150)
    assert few_events(sold).share == pytest.approx(0.015)
    stayed = few_events(np.append(7 - 3 * sold, np.nan))
    assert (stayed.share, stayed.direction) == (pytest.approx(0.015), -1)
    assert stayed.sizes.tolist() == [*(3 * sold), 0]
    # A lognormal's squared mean over its mean square is exp(−σ²).
    amounts = generator.lognormal(0, 0.5, 200_000) * (np.arange(200_000) % 20 == 0)
    assert few_events(amounts).share == pytest.approx(np.exp(-0.25) / 20, rel=0.02)
    assert few_events(generator.lognormal(0, 2, 10_000)) is not None


@pytest.mark.parametrize("kind", ["normal", "exponential", "standard_cauchy", "flags", "constant"])
def test_other_outcomes_are_learned_as_usual(kind):
    generator = np.random.default_rng(0)
    plain = {"flags": 1.0 * (np.arange(5000) % 4 == 0), "constant": np.ones(5000)}
    values = plain[kind] if kind in plain else getattr(generator, kind)(size=5000).clip(-50, 50)
    assert few_events(values) is None


def test_thinning_keeps_every_event_and_the_totals_of_a_periodic_file():
    rows = np.arange(200_000)
    arm, sold, weekday = rows % 2, 1.0 * (rows % 101 == 0), rows % 35
    kept, stands_for = few_events(sold).thinned(arm)
    assert len(kept) < len(rows) / 5
    assert stands_for[sold[kept] == 1].tolist() == [1] * int(sold.sum())
    np.testing.assert_allclose(np.bincount(arm[kept], stands_for), 100_000, rtol=0.001)
    np.testing.assert_allclose(np.bincount(weekday[kept], stands_for), 200_000 / 35, rtol=0.1)


def test_the_noise_of_a_thinned_sum_is_its_variance_over_samples():
    generator, sums, said = np.random.default_rng(0), [], []
    for _ in range(400):
        sold = generator.random(5000) < 0.02
        kept = sold | (generator.random(5000) < 0.03)
        residual, weight = sold[kept] - 0.02, np.where(sold[kept], 1, 1 / 0.03)
        noise = weight @ residual**2 / shrinkage.rows_behind(weight, residual)
        sums.append(weight @ residual)
        said.append(noise * weight.sum())
    assert np.mean(said) == pytest.approx(np.var(sums), rel=0.2)


def test_a_lift_in_a_corner_is_found_and_grows_with_the_level():
    generator, x, t = trial(100_000)
    usual = 0.008 * np.exp(0.7 * x[2])
    truth = usual * 2 * (x[0] > 0) * (x[1] > 0)
    y = 1.0 * (generator.random(len(t)) < usual + t * truth)
    fitted = effect_of(x, t, y)
    rows, features = np.arange(len(t)), features_of(x)
    signal = Signal((4.0 * t - 2) * (y - y.mean()), np.ones(len(t)))
    by_rows = Regression(Candidates(features), signal, rows % 2, rows % 5 == 0).fit(None, 0).base
    assert (
        relative_error(fitted, truth) < relative_error(models.predict(by_rows, features), truth) / 2
    )
    # Customers who stay, in other units, are the same study.
    np.testing.assert_allclose(effect_of(x, t, 5 - 100 * y), -100 * fitted, atol=1e-4)


def test_a_small_group_with_most_of_the_events_gets_its_own_effect():
    generator, x, t = trial(40_000)
    x[0] = x[0] > 2
    y = 1.0 * (generator.random(len(t)) < np.where(x[0], 0.2 + 0.3 * t, 0.002))
    fitted = effect_of(x, t, y)
    assert fitted[x[0] == 1].mean() == pytest.approx(0.3, abs=0.09)  # Three standard errors.
    assert np.abs(fitted[x[0] == 0]).mean() < 0.002


def test_a_skewed_amount_is_learned_from_its_tamed_sizes(monkeypatch):
    generator, x, t = trial(30_000)
    truth = 0.6 * (x[0] > 0) - 0.3 * (x[1] > 0)
    samples = (1 + t * truth) * generator.lognormal(-2.42, 2.2, (4, len(t)))

    def error():
        """Of the pattern. The mean effect is left to the outcome itself."""
        return np.mean([np.var(effect_of(x, t, y) - truth) for y in samples])

    with_taming = error()
    monkeypatch.setattr(Lifts, "_sizes_differ", False)
    assert with_taming < 0.6 * error()


def test_an_effect_that_taming_turns_round_is_still_learned():
    """Where a > 0, the promotion brings a third fewer sales, each four times as large."""
    generator, x, t = trial(100_000)
    moved = t * (x[0] > 0)
    y = (generator.random(len(t)) < 0.06 - 0.02 * moved) * (1 + 3 * moved)
    y = y * generator.gamma(4, 1 / 4, len(t))
    assert relative_error(effect_of(x, t, y), 0.1 * (x[0] > 0)) < 0.2


def test_a_folds_model_is_blind_to_who_was_treated_in_that_fold():
    generator, x, t = trial(8000)
    y = generator.gamma(2, size=len(t)) * (generator.random(len(t)) < 0.03 + 0.03 * t)
    swapped = np.where(np.arange(len(t)) % 2 == 0, 1 - t, t)
    assert learned(x, t, y, without=0) == learned(x, swapped, y, without=0)
    assert learned(x, t, y, without=1) != learned(x, swapped, y, without=1)


@pytest.mark.parametrize(("rate", "kinds"), [(0.01, {"steps"}), (0.06, {"steps", "trees"})])
def test_many_rows_are_searched_and_many_events_get_trees_too(rate, kinds):
    generator, x, t = trial(60_000)
    y = 1.0 * (generator.random(len(t)) < rate * (0.4 + 2.4 * t * (np.sin(6 * x[0]) > 0)))
    text = json.dumps(learned(x, t, y))
    assert {kind for kind in ("steps", "trees") if f'"{kind}"' in text} == kinds


def test_trees_find_an_effect_that_is_a_tiny_share_of_the_noise(monkeypatch):
    """It is 1 part in 10,000 of the signal's variance, and 10 standard errors in all."""
    monkeypatch.setattr(Candidates, "_can_search", False)
    generator, x, t = trial(1_000_000)
    truth = np.where(np.abs(x[0]) < 0.67, 0.002, -0.002)
    y = 1.0 * (generator.random(len(t)) < 0.01 + (t - 0.5) * truth)
    (fitted,) = models.predict_effects([learned(x, t, y)], 1, features_of(x).take(slice(5000)))
    assert relative_error(fitted[0], truth[:5000]) < 0.6


def test_boosting_on_thinned_rows_keeps_the_rates():
    generator, x, t = trial(100_000)
    y = 1.0 * (generator.random(len(t)) < np.where(np.abs(x[0]) < 0.5, 0.04, 0.005))
    rows, features = np.arange(len(t)), features_of(x)
    task = Task(features, t, rows, y, np.ones(len(t)), True, rows % 5 == 0, 0)
    model = boosting.fit_lightgbm(task, 100, "mean", 0.2, num_leaves=4, learning_rate=0.25)
    fitted = models.predict(model, features, 1)
    assert fitted[np.abs(x[0]) < 0.4].mean() == pytest.approx(0.04, rel=0.1)
    assert fitted[np.abs(x[0]) > 0.6].mean() == pytest.approx(0.005, rel=0.25)


def test_a_confounded_campaign_of_many_rows_earns_most_of_the_best():
    generator, x, _ = trial(50_000)
    t = 1 * (generator.random(50_000) < expit(x[2]))
    usual = 0.01 * np.exp(0.6 * x[2])
    gain = 3 * usual * (np.abs(x[0]) < 0.7)
    people = pd.DataFrame(x.T, columns=NAMES)
    study = people.assign(t=t, y=1 * (generator.random(50_000) < usual + t * gain))
    keys = {"treatment": "t", "outcome": "y", "covariates": NAMES, "prices": {1: 0.02}}
    result = costrule.analyze(study, **keys, outcome_value=1, budget=np.inf, folds=2)
    treated, net = result.predict(people, option="rule")["treat_probability"], gain - 0.02
    assert np.mean(treated * net) > 0.9 * np.mean(np.maximum(net, 0))


@pytest.mark.parametrize(
    "keys",
    [
        {"rule_covariates": ["a"], "minimize": True},
        {"cost": "coupon", "prices": None},
        {"outcome": "single"},
        {"outcome": "gappy"},
    ],
    ids=["fewer covariates", "a coupon's cost", "one event", "dropout and refunds"],
)
def test_awkward_studies_of_three_arms_get_a_rule(keys):
    generator, x, _ = trial(3000)
    t = generator.integers(0, 3, 3000)
    y = generator.gamma(2, size=3000) * (generator.random(3000) < 0.02 + 0.1 * (t > 0) * (x[0] > 0))
    study = pd.DataFrame(x.T, columns=NAMES).assign(t=t, y=y, coupon=t * (y > 0))
    study["single"] = 1.0 * (study.index == 7)
    study["gappy"] = study["y"].where(study.index % 9 > 0) - (study.index % 200 == 1)
    usual = {"outcome": "y", "prices": {1: 1, 2: 1}, "control": 0, "folds": 2, "repeats": 1}
    keys = {key: value for key, value in (usual | keys).items() if value is not None}
    result = costrule.analyze(study, treatment="t", covariates=NAMES, budget=0.03, **keys)
    score = result.predict(study, option="rule")["score"].to_numpy()
    assert np.isfinite(score).all()
    if keys["outcome"] != "single":
        lead = np.median(score[x[0] > 0]) - np.median(score[x[0] < 0])
        assert (lead < 0) == keys.get("minimize", False)
