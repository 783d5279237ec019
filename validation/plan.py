"""Every table that the docs rest on, with its seed and its numbers of runs.

These were fixed before any run on those seeds. Never add runs to a design, or change its seed,
because of how it came out: that biases the table towards its target.
"""

from validation.tables import Command, Simulation, Table

TUNING_SEED = 1
"""Constants are chosen, and simulations tried out, on this seed. No table uses it."""

_PEERS_LOCK = "envs/peers.lock"
_PEERS = ("validation/benchmarks/peers.py", _PEERS_LOCK)
_SPEEDS = (
    *("peers", "x_learners", "release", "example", "fork_server", "million", "limits", "memory"),
    *("long_list", "wide", "arms", "what_if", "limit"),
)

PLAN: dict[str, Table] = {
    "headline": Simulation(
        "validation.headline",
        seed=3401,
        runs={
            "random_studies": 150,
            "paper_main": 100,
            "several_arms": 60,
            "limits": 60,
            "clusters_weights": 80,
            "censoring": 80,
            "no_effect": 60,
        },
    ),
    "targets": Simulation(
        "validation.targets",
        seed=3402,
        runs={
            "half_a_deviation": 40,
            "one_deviation": 40,
            "random_cost_confounded": 40,
            "three_arms_limits": 40,
            "clusters_weights": 40,
            "censored": 40,
            "eligible_only": 40,
        },
    ),
    "harms": Simulation(
        "validation.harms",
        seed=3403,
        runs={
            "rare_harm": 50,
            "even_harm": 50,
            "three_arms": 50,
            "clusters_weights": 50,
            "censored_target": 50,
        },
    ),
    "waves": Simulation(
        "validation.waves",
        seed=3404,
        runs={
            "two_arms": 50,
            "shared_clusters": 50,
            "five_waves": 50,
            "other_people": 60,
            "smaller_effect": 20,
        },
    ),
    "checks": Simulation("validation.checks", seed=3405, runs={"one_treatment": 40}),
    "paper": Simulation(
        "validation.paper",
        seed=3406,
        runs={"true_nuisances": 400, "logistic": 200, "super_learner": 100},
    ),
    "econml": Command("validation.benchmarks.ranking", "econml.csv", ("{python}",), _PEERS),
    "campaigns": Command(
        "validation.benchmarks.campaigns",
        "campaigns.csv",
        ("{python}",),
        ("validation/benchmarks/campaign_peers.py", _PEERS_LOCK),
    ),
    "take_up": Command("validation.benchmarks.take_up", "take_up.csv"),
    "dose_ranking": Command(
        "validation.benchmarks.doses",
        "doses-ranking.csv",
        ("ranking", "{python}"),
        ("validation/benchmarks/dose_peers.py", _PEERS_LOCK),
    ),
    "dose_coverage": Command("validation.benchmarks.doses", "doses-coverage.csv", ("coverage",)),
    "grf": Command(
        "validation.benchmarks.forests",
        "grf.csv",
        ("{rscript}",),
        ("validation/benchmarks/forests.R", "envs/grf.yaml"),
    ),
    "parts": Command("validation.benchmarks.parts", "parts.csv"),
    "queries": Command("validation.benchmarks.queries", "speed-queries.json", is_timed=True),
    **{
        f"speed_{part}": Command(
            "validation.benchmarks.speed",
            f"speed-{part}.json",
            ("{python}", part),
            _PEERS,
            is_timed=True,
        )
        for part in _SPEEDS
    },
}
