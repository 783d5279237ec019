"""Rules under limits against `plain_limits`, where the models are wrong and need correcting."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import costrule
import plain_limits
from plain_limits import Limit, Trial, under

ARMS, ROWS = ["none", "letter", "visit"], 901
PRICES = np.array([0.0, 1.0, 3.0])
VISITS = {"arm": "visit", "at_most": 0.17}
FEW_VISITS = {"arm": "visit", "at_most": 0.06}
ANYTHING = {"at_most": 0.431}  # If the places left for letters were whole, no one price would hold.
NORTH = {"among": {"north": 1}, "at_least": 0.61}
KEYS = {
    "treatment": "t",
    "control": "none",
    "covariates": ["x", "z", "v"],
    "outcome": "y",
    "cost": "price",
    "propensity": dict.fromkeys(ARMS, 1 / 3),
    "outcome_predictions": {arm: f"y_{arm}" for arm in ARMS},
    "budget": 9,
    "learners": ["glm"],
    "folds": 2,
    "repeats": 1,
    "level": 0.95,
}
RANDOM_COST = {"cost": "c", "cost_predictions": {arm: f"c_{arm}" for arm in ARMS}}
HALVED_COST = {"cost": "c", "cost_predictions": {arm: f"h_{arm}" for arm in ARMS}}
LEARNED_AND_CAREFUL = {"outcome_predictions": None, "budget_confidence": 0.9}
# Each case has the factor by which the predicted effects are off, and its keys.
COUNTS = {
    "effects understated": (0.4, {"limits": [VISITS]}),
    "effects overstated": (3, {"limits": [VISITS, ANYTHING]}),
    "a floor in a group, with weights": (3, {"limits": [VISITS, ANYTHING, NORTH], "weights": "w"}),
    "effects of the wrong sign": (-1, {"limits": [{"at_most": 0.07}]}),
    "a value on the outcome": (3, {"limits": [VISITS], "outcome_value": 2}),
}
CASES = {
    **COUNTS,
    "a random cost": (1, {**RANDOM_COST, "limits": [FEW_VISITS], "budget": 2.7}),
    "a cost understated by half": (1, {**HALVED_COST, "limits": [FEW_VISITS], "budget": 2.7}),
    "a careful budget": (1, {**RANDOM_COST, **LEARNED_AND_CAREFUL, "limits": [VISITS]}),
}


def study(factor):
    """Return a trial whose predicted effects are off by a factor, and extra costs by 30%."""
    generator, everybody = np.random.default_rng(0), np.arange(ROWS)
    (x, z, v), arm = generator.normal(size=(3, ROWS)), generator.permutation(ROWS) % 3
    effects = np.column_stack([0 * x, 1 + x, 2 + 0.5 * x + z])
    extra_costs = PRICES * np.exp(0.2 * v)[:, None]
    frame = pd.DataFrame({"x": x, "z": z, "v": v, "t": np.array(ARMS)[arm], "arm": arm})
    frame["north"] = 1 * (x + 0.5 * generator.normal(size=ROWS) < -0.4)
    frame["w"] = generator.uniform(0.4, 2.5, ROWS)
    frame["y"] = generator.normal(v + effects[everybody, arm])
    frame["price"] = PRICES[arm]
    frame["c"] = generator.gamma(6, (2 + extra_costs[everybody, arm]) / 6)
    frame[[f"y_{name}" for name in ARMS]] = v[:, None] + factor * effects
    frame[[f"c_{name}" for name in ARMS]] = 2 + 1.3 * extra_costs
    frame[[f"h_{name}" for name in ARMS]] = 2 + 0.5 * extra_costs
    return frame


def by_arm(table, name):
    """Return a stored effect or rule with a column for each arm, and 0 for the control."""
    return np.column_stack([np.zeros(ROWS), table[f"{name}_arm1"], table[f"{name}_arm2"]])


def count_limit(frame, stated):
    among = frame["north"].to_numpy() == 1 if "among" in stated else np.ones(ROWS, bool)
    counted = [name != "none" and stated.get("arm", name) == name for name in ARMS]
    sign, bound = (1, stated["at_most"]) if "at_most" in stated else (-1, stated["at_least"])
    use = 1.0 * sign * np.outer(among, counted)
    return Limit(use, use, among, sign * bound)


@dataclass
class Case:
    """The package's result for one case, beside the inputs of the plain implementation."""

    result: costrule.Result
    frame: pd.DataFrame
    keys: dict
    trial: Trial

    def stored(self, table, name):
        return by_arm(self.result._pipeline[table], name)

    def means(self, letter):
        supplied = self.keys["cost_predictions" if letter == "c" else "outcome_predictions"]
        return self.frame[[supplied[name] for name in ARMS]].to_numpy()

    def scores(self, letter):
        return self.trial.effect_scores(self.frame[letter].to_numpy(), self.means(letter))

    @property
    def counts(self):
        return [count_limit(self.frame, stated) for stated in self.keys["limits"]]

    @property
    def benefit(self):
        return self.stored("xi/held_out", "delta_outcome")


@functools.cache
def analysed(name):
    factor, changes = CASES[name]
    frame, keys = study(factor), {**KEYS, **changes}
    result = costrule.analyze(frame, **keys, references=["nobody"], threads=1)
    weight = frame["w"].to_numpy() / frame["w"].mean() if "weights" in keys else np.ones(ROWS)
    fold = result._pipeline["folds"]["fold"]
    trial = Trial(frame["arm"].to_numpy(), np.full((ROWS, 3), 1 / 3), weight, fold)
    return Case(result, frame, keys, trial)


def mean_over_folds(trial, prices):
    return pd.DataFrame(prices).groupby(trial.fold).first().mean().to_numpy()


@functools.cache
def solved_plainly(name):
    """Return the rule under count limits, the programme's prices, and the marginal gains."""
    case = analysed(name)
    trial, limits = case.trial, case.counts
    charge = np.tile(PRICES, (ROWS, 1)) / case.keys.get("outcome_value", np.inf)
    rule, by_person = plain_limits.allocate(trial, case.benefit - charge, limits)
    moves = plain_limits.moves_near_a_tie(trial, case.benefit - charge, limits, rule, by_person)
    # With a value the prices are net of the cost, so a move's cost is added back to each.
    uses = np.column_stack([under(moves, limit.modelled) for limit in limits])
    root = np.sqrt(trial.weight)
    added = np.linalg.lstsq(uses * root[:, None], under(moves, charge) * root, rcond=None)[0]
    prices = mean_over_folds(trial, by_person) + added
    gains = plain_limits.marginal_gains(
        trial, case.benefit, case.scores("y"), limits, moves, prices
    )
    return rule, prices, gains


@pytest.mark.parametrize("name", COUNTS)
def test_each_fold_is_a_programme_of_its_own(name):
    stored = analysed(name).stored("calibrate/rule", "treat_probability")
    np.testing.assert_allclose(stored[:, 1:], solved_plainly(name)[0][:, 1:], atol=1e-6)


@pytest.mark.parametrize("name", COUNTS)
def test_the_influence_function_charges_the_prices_as_corrected_at_the_margin(name):
    case, (rule, prices, gains) = analysed(name), solved_plainly(name)
    trial, outcome = case.trial, case.frame["y"].to_numpy()
    assert np.abs(gains / prices - 1).max() > 0.4, "The correction must be large to be tested."
    means = trial.targeted(outcome, case.means("y"), rule)
    influence = under(rule, trial.effect_scores(outcome, means))
    influence -= plain_limits.charges(rule, case.counts, gains)
    stored = case.result._pipeline["variance/influence"]["influence.nobody"]
    np.testing.assert_allclose(stored, influence - trial.mean(influence), atol=1e-5)

    change = case.stored("calibrate/rule", "refitted_probability") - rule
    on_refit = under(change, case.scores("y"))
    for gain, limit in zip(gains, case.counts, strict=True):
        on_refit -= gain * under(change, limit.measured)
    row = case.result.estimates.set_index("reference").loc["nobody"]
    assert row["estimate"] == pytest.approx(trial.mean(under(rule, means - means[:, :1])))
    variance = trial.variance(influence) + trial.variance(on_refit)
    assert row["std_error"] == pytest.approx(np.sqrt(variance), rel=1e-5)


def control_cost_scores(case):
    return case.trial.arm_scores(case.frame["c"].to_numpy(), case.means("c"))[:, 0]


@pytest.mark.parametrize("name", ["a random cost", "a cost understated by half"])
def test_the_budgets_marginal_gain_is_per_unit_of_measured_and_not_of_modelled_cost(name):
    case = analysed(name)
    # With both costs and outcomes supplied nothing is fitted, so there is only one programme.
    trial = replace(case.trial, fold=np.zeros(ROWS))
    room = case.keys["budget"] - trial.mean(control_cost_scores(case))
    modelled = case.stored("xi/held_out", "delta_cost")
    budget = Limit(modelled, case.scores("c"), np.ones(ROWS, bool), room)

    def allocated(bound):
        limits = [replace(budget, bound=bound), *case.counts]
        return plain_limits.allocate(trial, case.benefit, limits)

    def overspend(bound):
        return trial.mean(under(allocated(bound)[0], budget.measured)) - room

    rule, by_person = allocated(brentq(overspend, room / 4, 2 * room, xtol=1e-3))
    limits, prices = [budget, *case.counts], mean_over_folds(trial, by_person)
    moves = plain_limits.moves_near_a_tie(trial, case.benefit, limits, rule, by_person)
    gains = plain_limits.marginal_gains(
        trial, case.benefit, case.scores("y"), limits, moves, prices
    )
    assert abs(gains[0] / prices[0] - 1) > 0.2, "The correction must be large to be tested."
    # The package mixes nearby allocations, where this takes one.
    assert case.result.summary["marginal_gain"] == pytest.approx(gains[0], rel=0.06)


def test_the_refit_is_held_to_the_cost_model_with_the_one_step_correction():
    case = analysed("a random cost")
    modelled = case.means("c") - case.means("c")[:, :1]
    rule = case.stored("calibrate/rule", "treat_probability")
    refitted = case.stored("calibrate/rule", "refitted_probability")
    correction = case.trial.mean(under(rule, case.scores("c") - modelled))
    spend = case.trial.mean(control_cost_scores(case) + under(refitted, modelled)) + correction
    assert correction < -0.1, "The correction must be large to be tested."
    assert spend == pytest.approx(case.keys["budget"], abs=1e-6)


def test_a_careful_budget_is_lowered_by_the_margin_of_the_limited_rules_spend():
    case = analysed("a careful budget")
    rule = case.stored("calibrate/rule", "treat_probability")
    spend = under(rule, case.scores("c")) + control_cost_scores(case)
    margin = plain_limits.spend_margin(case.trial, spend, 0.9)
    (limit,) = case.result._pipeline["calibrate/cut"]["limit"]
    assert case.keys["budget"] - limit == pytest.approx(margin, rel=1e-6)


def test_the_options_gain_is_that_of_each_folds_programme_at_the_deployed_size():
    case = analysed("a careful budget")
    trial, deployed = case.trial, case.stored("options/people", "rule")
    size = trial.mean(under(deployed, case.stored("xi/full", "delta_cost")))
    costs = case.stored("xi/held_out", "delta_cost")
    same_size = [plain_limits.held_to(trial, costs, size, sign) for sign in (1, -1)]
    rule, _ = plain_limits.allocate(trial, case.benefit, [*same_size, *case.counts])
    fitted = case.result._pipeline["stack/predictions"]
    means = np.column_stack([fitted[f"outcome_{arm}"] for arm in ("control", "arm1", "arm2")])
    scores = trial.effect_scores(case.frame["y"].to_numpy(), means)
    variance = trial.variance(under(rule, scores)) + trial.variance(under(deployed - rule, scores))
    row = case.result.options.set_index("option").loc["rule"]
    assert row["gain"] == pytest.approx(trial.mean(under(rule, scores)))
    assert row["gain_std_error"] == pytest.approx(np.sqrt(variance))
