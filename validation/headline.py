"""What a user meets: the first page's interval, the loss of the advice, and a list's spend.

Each study is analysed on the default settings. Its saved options are then applied to new people,
whose true effects are known.
"""

import functools

import costrule
from costrule.base.errors import ArmTooSmallError, BudgetTooLowError
from validation.simulation.limit_truth import LimitedPopulation
from validation.simulation.sampling import analysis_keys, design_of, simulated_study
from validation.simulation.trial import new_people
from validation.simulation.truth import Population

# The design in validation/simulation, and the sizes from which a study's is drawn.
DESIGNS = {
    "random_studies": ("small_programmes", (1_000, 2_000)),
    "paper_main": ("main", (1_000,)),
    "several_arms": ("four_arms", (1_500,)),
    "limits": ("floors", (1_500,)),
    "clusters_weights": ("together", (2_000,)),
    "censoring": ("censored_risk", (1_500,)),
    "no_effect": ("placebo", (1_500,)),
}
NEW_PEOPLE = 12
"""As a power of two. They are evenly spread, so they stand for the population well."""
RATIOS = {"share_lost": ("loss", "best_on_offer")}
# The true values are sums, so an interval that ends exactly on one must count as covering it.
_ROUNDING = 1e-9


@functools.lru_cache(maxsize=1)
def _best_possible_gain(name, rows, seed):
    design = design_of(name, rows, seed)[0]
    truth = LimitedPopulation(design, 14) if "limits" in design.settings else Population(design, 15)
    return truth.gains(design.budget)["nobody"]


def _chances(scored):
    by_arm = scored.filter(like="probability.").to_numpy().T[1:]
    return by_arm if len(by_arm) else scored["treat_probability"].to_numpy()[None]


def _covers(lower, upper, truth):
    return lower - _ROUNDING <= truth <= upper + _ROUNDING


def _spend_of_a_list(result, population, people):
    """Return the true spend of a list against a total that it says it uses up.

    That total is the list's budget. Where the advice leaves some of that unspent, it is four fifths
    of what the advice spends. A ratio to a total near 0 would say nothing, so those are left out.
    """
    budget = total = population.room(population.design.budget) * len(people)
    for _ in range(2):
        scored = result.predict(people, option="advised", total=total)
        stated = scored.attrs["account"]["spend"]
        if stated >= 0.999 * total:
            ratio = population.worth(_chances(scored))[1] * len(people) / total
            miss = abs(ratio - 1)
            return {"spend_ratio": ratio, "spend_miss": miss, "spend_within_a_tenth": miss <= 0.1}
        if stated < 0.1 * budget:
            break
        total = 0.8 * stated
    return {}


def run(design, seed):
    name, sizes = DESIGNS[design]
    rows = sizes[seed % len(sizes)]
    drawn, factors = design_of(name, rows, seed)
    study, keys = simulated_study(name, rows, seed), analysis_keys(drawn)
    try:
        result = costrule.analyze(study, threads=1, seed=seed % 2**31, **keys)
    except (ArmTooSmallError, BudgetTooLowError):  # Either can happen by chance.
        return {"refused": True}
    population, options = Population(drawn, NEW_PEOPLE), result.options.set_index("option")
    people, advice = new_people(population, study), result.summary["advice"]
    chances = {
        option: _chances(result.predict(people, option="advised" if option == advice else option))
        for option in options["chance_best"].dropna().index
    }
    advised, best = chances[advice], max(map(population.net, chances.values()))
    page, estimate = options.loc[advice], result.estimates.set_index("reference").loc["nobody"]
    # A design that is not drawn at random has the same truth in every run.
    optimum = _best_possible_gain(name, rows, seed if factors else 0)
    gain = population.worth(advised)[0]
    measures = {
        "refused": False,
        "page_coverage": _covers(page.expected_gain_lower, page.expected_gain_upper, gain),
        "overpromised": gain < page.expected_gain_lower - _ROUNDING,
        "advises_treating": advised.any(),
        "loss": best - population.net(advised),
        "best_on_offer": best,
        "coverage": _covers(estimate.ci_lower, estimate.ci_upper, optimum),
        **_spend_of_a_list(result, population, people),
    }
    if factors:  # On the seed for tuning, these two factors explained most misses.
        is_plain = factors["confounding"] in ("none", "linear")
        measures[f"page_coverage_{'plain' if is_plain else 'curved'}"] = measures["page_coverage"]
        has_value = factors["value"] != "none"
        measures[f"coverage_{'with' if has_value else 'without'}_a_value"] = measures["coverage"]
    return measures
