"""Smaller steps of the estimator, each against its definition."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

from costrule.allocate.floor import Floor
from costrule.inference import sensitivity
from costrule.inference.errors import perturbation
from costrule.inference.errors.critical import band_critical_value
from costrule.inference.errors.spend import Spend, SpendError
from costrule.inference.paper import printed_cut
from costrule.inference.reach import cheap_rules
from costrule.inference.splits.decision import decide
from costrule.inference.splits.split import Split
from costrule.inference.steps.step2b_ranking import Modelled, Ranking, queue_mass
from costrule.inference.steps.step2c_calibration import strict_cut
from costrule.inference.steps.step3_references import Reference
from costrule.inference.steps.step4_gain import estimate_gain, one_step_gain
from costrule.results.area import targeting_p_value
from costrule.results.grid import budget_grid
from costrule.scores import signals
from costrule.scores.study import Budget, Response, Sample, Study, at_arm

FLOOR = Floor([0.01], soft=True)


def study_of(benefit, cost, noise=(0.0, 0.0), seed=0, chance=None):
    """With these true effects as its models. The control costs 5, and has the outcome 0."""
    benefit, cost = np.atleast_2d(benefit).astype(float), np.atleast_2d(cost).astype(float)
    (choices, rows), generator = benefit.shape, np.random.default_rng(seed)
    arm = np.arange(rows) % (choices + 1)
    if chance is None:
        chance = np.full((choices + 1, rows), 1 / (choices + 1))
    else:
        arm = np.sum(generator.random(rows) > chance.cumsum(axis=0), axis=0)
    means = [level + np.vstack([np.zeros(rows), e]) for level, e in ((5, cost), (0, benefit))]
    responses = [
        Response(arm, generator.normal(at_arm(mean, arm), spread), mean, chance)
        for mean, spread in zip(means, noise, strict=True)
    ]
    return Study(Sample(arm, np.ones(rows)), chance, *responses, np.ones(choices, bool))


def split_of(study):
    scores = Modelled(study.outcome.effect, study.cost.effect, FLOOR)
    return Split(study, scores, Ranking(study, scores))


def test_the_signals_of_one_arm_are_robinsons_regression_among_it_and_the_control():
    odds = np.random.default_rng(1).uniform(0.5, 2, (3, 900))
    study = study_of(np.zeros((2, 900)), np.ones((2, 900)), (1, 1), chance=odds / odds.sum(axis=0))
    pair, given = study.sample.arm != 1, study.sample.arm == 2
    surprise = (given - odds[2] / (odds[0] + odds[2]))[pair]
    outcome, cost = study.outcome.value[pair], (study.cost.value - 5 - given)[pair]
    for (values, weight), slope in (
        (signals.residualised(study, study.outcome, 1), surprise @ outcome / (surprise @ surprise)),
        (signals.outcome_per_cost_within_arms(study, 1), cost @ outcome / (cost @ cost)),
    ):
        assert np.average(values, weights=weight) == pytest.approx(slope)


def test_the_cheapest_rule_gives_each_saver_their_largest_saving():
    cost = [[-2, -0.5, 1, 0.5, 3, 3], [-1, -3, 2, 0.5, 3, 3]]
    found = [each["extra_cost"] for each in cheap_rules(study_of(np.ones((2, 6)), cost))]
    assert found == pytest.approx([0, *np.mean(cost, axis=1), 1.5 * (-2 - 3) / 6])


def test_a_place_in_the_queue_is_the_size_of_its_cost_and_a_free_one_has_some():
    assert queue_mass(np.array([[0.01, 0.5, 2]]), np.ones(3)).tolist() == [[0.01, 0.5, 2]]
    assert queue_mass(np.array([[0, -0.5, 2.5]]), np.ones(3)).tolist() == [[0.05, 0.5, 2.5]]


@pytest.mark.parametrize(("room", "cut"), [(0.25, 0.25), (0.7, 1), (2, 1)])
def test_a_budget_that_pays_for_all_who_benefit_cuts_nobody(room, cut):
    ranking, budget = split_of(study_of([3, 2, -1, -2], np.ones(4))).ranking, Budget(room, 0, 5)
    assert strict_cut(ranking, budget).share == pytest.approx(cut)


@pytest.mark.parametrize("cut_by", [printed_cut, strict_cut])
def test_with_no_money_those_who_save_pay_for_the_next(cut_by):
    ranking = split_of(study_of([1, 4, 2, 1], [-1, 2, 2, 2])).ranking
    assert ranking.rule(ranking.cheapest).tolist() == [[1, 0, 0, 0]]
    assert ranking.rule(cut_by(ranking, Budget(0, 0, 5)).share)[0] == pytest.approx([1, 0.5, 0, 0])


def test_the_grid_is_round_and_runs_from_the_largest_saving_to_all_who_benefit():
    split = split_of(study_of([1, 4, 2, -1], [-4, 4, 8, 2]))
    assert budget_grid([split], 1, None, 5.01) == pytest.approx(
        [step / 10 for step in range(40, 72) if step != 50]
    )


def test_a_ranking_that_ties_everybody_is_no_better_than_chance():
    assert targeting_p_value([split_of(study_of(np.ones(200), np.ones(200), (1, 1)))], 5) == 1


@pytest.mark.parametrize("kind", ["fixed", "observed"])
def test_the_one_step_gain_is_the_tmles_but_for_a_second_order_term(kind):
    benefit = np.random.default_rng(0).normal(2, 2, 4000)
    study = study_of(benefit, np.ones(4000), (0, 1), chance=np.full((2, 4000), 0.5))
    rule, reference = 1.0 * (benefit[None] > 2), Reference(kind, study.propensity[1:])
    targeted = estimate_gain(study, rule, reference)
    assert one_step_gain(study, rule, reference).estimate == pytest.approx(
        targeted.estimate, abs=2e-3
    )


@pytest.mark.parametrize("chance", [0.2, 0.5, 0.8, 0.99])
def test_the_chance_of_keeping_to_a_budget_inverts_the_margin(chance):
    error = SpendError(Sample(np.zeros(9, int), np.ones(9)), 2.0, skew=0.3 * (chance >= 0.5))
    assert error.chance_within(error.margin(chance)) == pytest.approx(chance, abs=1e-6)


def test_a_spend_without_skew_is_normal_but_for_what_is_impossible():
    spend = Spend(9, SpendError(Sample(np.zeros(9, int), np.ones(9)), 2.0, 0.0), (7, 99))
    normal = stats.norm(9, 2)
    assert spend.interval(0.95) == pytest.approx((7, normal.ppf(0.975)))
    assert spend.over_by_a_tenth(10) == pytest.approx(normal.sf(11))
    assert spend.keeps_to(normal.ppf(0.9), 0.9, 1)
    assert not spend.keeps_to(normal.ppf(0.8), 0.9, 1)
    assert [spend.keeps_to(budget, None, 1) for budget in (8.99, 9)] == [False, True]


def test_a_band_over_few_clusters_is_the_studentised_maximum():
    sample = Sample(np.zeros(4, int), np.ones(4), np.arange(4))
    covered = stats.multivariate_t(shape=np.eye(2), df=3, seed=0).cdf
    expected = optimize.brentq(lambda c: covered([c, c], lower_limit=[-c, -c]) - 0.95, 2, 9)
    assert band_critical_value(sample, np.eye(2, 4), 0.95, 0) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("gain", "scale"), [(0.3, 2), (-1.5, 4)])
def test_a_confounder_of_the_stated_strength_erases_the_gain(gain, scale):
    times = sensitivity.times_as_strong(gain, scale, 0.04, 0.07)
    value = sensitivity.robustness_value(gain, scale)
    for shares in ((0.04 * times, 0.07 * times), (value, value)):
        assert scale * sensitivity.strength(*shares) == pytest.approx(abs(gain))


def test_a_spend_that_counts_the_controls_cost_weighs_only_the_arms_that_are_given():
    study = study_of(np.ones(400), np.ones(400), (1, 1))
    # With α = 1, the spend of treating everybody is the treated arm's mean, with weights 1 / ½.
    assert sensitivity.exposure(study.sample, study.cost, np.ones((1, 1)), 1).representer == 2


@pytest.mark.parametrize(
    ("cost", "noise", "fails"),
    [
        (np.full(400, 0.5), 0.2, False),
        (np.full(400, 0.5), 2, True),
        ([-0.2, *[2] * 9] * 40, 0.2, True),
    ],
)
def test_the_delta_method_is_dropped_for_an_unsure_cost_or_for_savers(cost, noise, fails):
    study = study_of(np.ones(400), cost, (noise, 1))
    assert perturbation.cost_is_near_zero(study) == fails


@pytest.mark.parametrize("rows", [1000, 5000])
def test_where_the_cost_is_clear_the_perturbed_price_is_the_gain_per_cost(rows):
    study = study_of(np.linspace(4, 2, rows), np.ones(rows), (1, 0))
    split, budget = split_of(study), Budget(5.5, 1, study.sample.mean(study.cost.control_scores))
    own = decide(split, budget)
    around = [split.ranking.rule(own.stop.cut + step) for step in (-0.1, 0.1)]
    gain, cost = (
        np.diff([np.mean(r.under(e)) for e in around]) for r in (study.outcome, study.cost)
    )
    price = perturbation.Frontier(split.ranking).price(budget, own.stop.cut)
    assert price == pytest.approx(gain[0] / cost[0], rel=0.2)


@pytest.mark.parametrize(("spread", "room", "freedom"), [(0.5, 0.4, 1), (12, 0.3, 2)])
def test_the_lotterys_limits_are_its_extremes_over_all_that_a_test_accepts(spread, room, freedom):
    study = study_of(np.ones(1000), np.ones(1000), (spread, 3))
    scores = [
        study.outcome.effect_scores[0],
        study.cost.effect_scores[0],
        study.cost.control_scores,
    ]
    budget = Budget(scores[2].mean() + room, 1, scores[2].mean())

    def gain(errors):
        benefit = scores[0].mean() - errors[0]
        cost = scores[1].mean() + errors[1]
        left = room - errors[2]
        return benefit * np.where(cost > 0, np.clip(left / cost, 0, 1), 1)

    radius, root = stats.chi2(freedom).ppf(0.95) ** 0.5, np.linalg.cholesky(np.cov(scores) / 1000)
    cube = np.array(list(itertools.product(np.linspace(-1, 1, 60), repeat=3))).T
    errors = gain(np.zeros(3)) - gain(root @ cube[:, np.linalg.norm(cube, axis=0) <= 1] * radius)
    low, high = perturbation.lottery_limits(study, budget, np.zeros(1000), 0.95)
    assert [low, high] == pytest.approx([errors.min(), errors.max()], rel=0.12)
