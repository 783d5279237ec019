"""Every stage, declared once, by topic and in an order in which they can run.

The API, the jobs and `verify` import this, and `make rules` writes Snakemake's rules from it.
"""

from costrule.running.stage import Input, Instead, Needs, Optional, Some, Stage

_PREPARED = (
    "arms",
    "measures",
    "covariates",
    "fixed_rules",
    "groups",
    "judged",
    "people",
    "limits",
    "resources",
    "follow_up",
    "target",
    "marks",
)
_AS_READ = {"arms": "prepare/arms", "measures": "prepare/measures"}
_SAMPLE: dict[str, Input] = {
    **_AS_READ,
    "measures": Instead("censored", "uncensored/measures", "prepare/measures"),
}
_TO_FIT = {**_SAMPLE, "covariates": "prepare/covariates", "folds": "folds"}
_STUDY = {**_SAMPLE, "predictions": "stack/predictions"}
# The models are fitted to the study as it is. From `phi` on, it stands for any target.
_WEIGHTED = Instead("target", "balance/measures", _SAMPLE["measures"])
_TO_ESTIMATE = {**_STUDY, "measures": _WEIGHTED}
_POPULATIONS = {
    "covariates": "prepare/covariates",
    "scope": "prepare/limits",
    "target": "prepare/target",
    "marks": "prepare/marks",
}
_STACKED = {**_STUDY, **_TO_FIT, "stacked": "stack/held_out", "fits": "models/stack"}
_RESOURCES = {"resources": Some("resource/{resource}", "limited")}
# These are the tables and the keys of the classes in views/bundles.py.
_CONSTRAINED = {**_TO_ESTIMATE, "scope": "prepare/limits", **_RESOURCES}
_CONSTRAINTS = ("menu", "limits", "value")
_SCORES = {"scores": "xi/held_out", "full_scores": "xi/full"}
_RANKED = {name: Optional(artifact) for name, artifact in _SCORES.items()}
_DECIDED = {"chances": "calibrate/rule", "cut": "calibrate/cut"}
_ESTIMATED = {**_DECIDED, "estimates": "variance/estimates", "spend": "variance/spend"}
_GIVEN = {"fixed_rules": "prepare/fixed_rules", "judged": "prepare/judged"}
_BUDGET = ("budget", "alpha", "budget_confidence")

_GAINS = {"targeted": "tmle/predictions", "gains": "tmle/gains"}
_BOUNDS = ("minimize", "cost_bounds", "outcome_bounds")

_DATA = (
    Stage(
        name="prepare",
        purpose="The checked, typed table, in parts.",
        outputs={name: f"prepare/{name}" for name in _PREPARED},
        needs=Needs(200, 70, 2, 2),
        group="setup",
    ),
    Stage(
        name="folds",
        purpose="Each row's fold: balanced by arm, with clusters kept whole.",
        inputs={"arms": "prepare/arms"},
        outputs={"folds": "folds"},
        keys=("fold_count", "splits", "seed"),
        group="setup",
    ),
    Stage(
        name="bins",
        purpose="The covariates as LightGBM bins them, for all folds.",
        inputs={"covariates": "prepare/covariates"},
        outputs={"bins": "bins"},
        needs=Needs(100, 28, 1, 1),
        group="setup",
    ),
)

_CENSORING = (
    Stage(
        name="censoring",
        purpose="One fold's pseudo-values, from hazards that were fitted without it.",
        inputs={**_TO_FIT, **_AS_READ, "follow_up": "prepare/follow_up"},
        outputs={"values": "censoring/{held_out}"},
        keys=("learners",),
        per="held_out",
        only_when="censored",
        needs=Needs(600, 40, 10, 1),
        fits_models=True,
    ),
    Stage(
        name="uncensored",
        purpose="The measures, with pseudo-values in place of what was censored.",
        inputs={"measures": "prepare/measures", "by_fold": "censoring/{held_out}"},
        outputs={"measures": "uncensored/measures", "further": "uncensored/further"},
        only_when="censored",
        needs=Needs(200, 0, 2, 0),
    ),
)

_LEARNING = (
    Stage(
        name="nuisances",
        purpose="Each learner's μT, μC and μY without one fold, or from all rows.",
        inputs={**_TO_FIT, "bins": "bins"},
        outputs={"predictions": "nuisances/{fold}", "models": "models/nuisances/{fold}"},
        keys=("learners", "method", "threads"),
        per="fold",
        needs=Needs(420, 32, 30, 6, threads=3, memory_per_thread=True),
        fits_models=True,
    ),
    Stage(
        name="stack",
        purpose="The learners' weights and risks, and the combined predictions.",
        inputs={
            **_SAMPLE,
            "covariates": "prepare/covariates",
            "fitted": "nuisances/{fold}",
            "fits": "models/nuisances/{fold}",
        },
        outputs={
            "predictions": "stack/predictions",
            "held_out": "stack/held_out",
            "weights": "stack/weights",
            "models": "models/stack",
        },
        keys=("method", *_BOUNDS, "threads"),
        needs=Needs(700, 20, 10, 2, threads=2),
        group="combine",
    ),
    Stage(
        name="benchmark",
        purpose="The predictions without one covariate.",
        inputs=_TO_FIT,
        outputs={"predictions": "benchmark/{covariate}"},
        keys=("learners", "method", *_BOUNDS, "threads"),
        per="covariate",
        needs=Needs(1500, 80, 400, 80, threads=3, memory_per_thread=True),
        fits_models=True,
    ),
    Stage(
        name="resource",
        purpose="A resource that a limit names, or another outcome, learned as the cost is.",
        inputs={
            **_STUDY,
            **_TO_FIT,
            "resources": "prepare/resources",
            "accrued": Optional("uncensored/further"),
        },
        outputs={"resource": "resource/{resource}"},
        keys=("learners", "rule_covariates", "threads"),
        per="resource",
        needs=Needs(1500, 80, 200, 40, threads=3, memory_per_thread=True),
        fits_models=True,
    ),
    Stage(
        name="transport",
        purpose="With `target`: weights from a classifier of the target and the study.",
        inputs={"measures": _SAMPLE["measures"], "folds": "folds", **_POPULATIONS},
        outputs={"measures": "transport/measures"},
        keys=("threads",),
        only_when="target",
        needs=Needs(600, 40, 20, 2, threads=3),
        fits_models=True,
    ),
)

_RANKING = (
    Stage(
        name="cost_effects_fold",
        purpose="One fold's δC. It has jobs only for a rule on some of the covariates.",
        inputs=_STACKED,
        outputs={"effects": "cost_effects_fold/{cost_fold}"},
        keys=("rule_covariates", "minimize", "supplied"),
        per="cost_fold",
        only_when="learning",
        needs=Needs(500, 30, 15, 3),
        fits_models=True,
    ),
    Stage(
        name="effects_fold",
        purpose="δY and δC without one fold, or from all rows.",
        inputs={**_STACKED, "costs": "cost_effects_fold/{cost_fold}", "bins": "bins"},
        outputs={"effects": "effects_fold/{fold}", "models": "models/effects_fold/{fold}"},
        keys=("rule_covariates", "effect_learner", "minimize", "supplied"),
        per="fold",
        only_when="learning",
        needs=Needs(500, 30, 15, 3),
        fits_models=True,
    ),
    Stage(
        name="effects",
        purpose="The folds' δY and δC, put together.",
        inputs={
            "folds": "folds",
            "fitted": "effects_fold/{fold}",
            "fits": "models/effects_fold/{fold}",
        },
        outputs={
            "held_out": "effects/held_out",
            "full": "effects/full",
            "models": "models/effects",
        },
        only_when="learning",
        group="decide",
    ),
    Stage(
        name="xi",
        purpose="The same with any prices, and their ratio ξ.",
        inputs={
            **_SAMPLE,
            "effects": "effects/held_out",
            "full_effects": "effects/full",
            **_RESOURCES,
        },
        outputs={"held_out": "xi/held_out", "full": "xi/full"},
        keys=("menu", "method", "cross_fitted"),
        only_when="learning",
        group="decide",
    ),
    Stage(
        name="tree",
        purpose="A shallow tree that imitates the ranking.",
        inputs={
            "measures": Instead("target", "transport/measures", _SAMPLE["measures"]),
            "covariates": "prepare/covariates",
            **_SCORES,
            "fits": "models/effects_fold/{fold}",
        },
        outputs={"held_out": "tree/held_out", "full": "tree/full", "model": "models/tree"},
        keys=("menu", "value", "supplied", "minimize", "tree_depth"),
        only_when="learning",
        needs=Needs(300, 25, 10, 1),
        group="decide",
        priority=2,
    ),
)

_ESTIMATION = (
    Stage(
        name="balance",
        purpose="With `target`: its weights, tilted until a rule spends as it would there.",
        inputs={
            "as_read": "prepare/measures",
            "measures": "transport/measures",
            **_POPULATIONS,
            **_RESOURCES,
            "effects": Optional("models/effects"),
            "full_scores": Optional("xi/full"),
            "tree": Optional("models/tree"),
        },
        outputs={"measures": "balance/measures", "standing": "balance/standing"},
        keys=("menu",),
        only_when="target",
        needs=Needs(1000, 32, 30, 1),
        group="decide",
        priority=2,
    ),
    Stage(
        name="phi",
        purpose="One-step estimate of the cost of treating nobody.",
        inputs=_TO_ESTIMATE,
        outputs={"phi": "phi"},
        keys=("menu", "suspect"),
        group="decide",
        priority=2,
    ),
    Stage(
        name="calibrate",
        purpose="k_n, the threshold and the rule, or else the rule that was given.",
        inputs={**_CONSTRAINED, **_RANKED, "phi": "phi", "judged": "prepare/judged"},
        outputs=_DECIDED,
        keys=(*_CONSTRAINTS, *_BUDGET, "method"),
        group="decide",
        priority=2,
    ),
    Stage(
        name="references",
        purpose="Each reference rule, with the targeted cost model for random allocation.",
        inputs={
            **_CONSTRAINED,
            **_RANKED,
            "fixed_rules": "prepare/fixed_rules",
            "cut": "calibrate/cut",
        },
        outputs={"references": "references"},
        keys=(*_CONSTRAINTS, "careful", "references", "method"),
        group="decide",
        priority=2,
    ),
    Stage(
        name="tmle",
        purpose="Targeted predictions and the gains.",
        inputs={**_TO_ESTIMATE, "chances": "calibrate/rule", "references": "references"},
        outputs={"predictions": "tmle/predictions", "gains": "tmle/gains"},
        keys=("method",),
        group="decide",
        priority=2,
    ),
    Stage(
        name="variance",
        purpose="Influence values per row, standard errors and intervals.",
        inputs={**_CONSTRAINED, **_RANKED, **_DECIDED, "reference_rules": "references", **_GAINS},
        outputs={
            name: f"variance/{name}" for name in ("influence", "limits", "estimates", "spend")
        },
        keys=(*_CONSTRAINTS, *_BUDGET, "method", "level"),
        group="decide",
        priority=2,
    ),
)

_FROM_THE_OPTIONS = (
    *("options", "published", "summary", "draws", "acceptability", "simple_estimates"),
    *("limits", "groups", "sensitivity", "people", "signals", "policies", "outcomes"),
)
_DECIDING = (
    Stage(
        name="summary",
        purpose="The numbers over all splits, the test of targeting, and the diagnostics.",
        inputs={
            **_TO_ESTIMATE,
            **_RANKED,
            **_ESTIMATED,
            **_GIVEN,
            "covariates": "prepare/covariates",
            "people": "prepare/people",
            "members": "prepare/groups",
            "scope": "prepare/limits",
            "standing": Optional("balance/standing"),
            "followed": Optional("uncensored/further"),
            "folds": "folds",
            "learners": "stack/weights",
        },
        outputs={name: f"summary/{name}" for name in ("numbers", "assignments", "diagnostics")},
        keys=("menu", "roles", "rule", *_BUDGET, "cross_fitted", "randomized", "method", "level"),
        group="decide",
        priority=2,
    ),
    Stage(
        name="options",
        purpose="The expected effects, every option as it would be deployed, and the advice.",
        inputs={
            **_CONSTRAINED,
            **_RANKED,
            **_ESTIMATED,
            **_GIVEN,
            "leaves": Optional("tree/held_out"),
            "full_leaves": Optional("tree/full"),
            "references": "references",
            "influence": "variance/influence",
            "shorter": "benchmark/{covariate}",
            "numbers": "summary/numbers",
            "members": "prepare/groups",
            "other_outcomes": Some("resource/{resource}", "reported"),
        },
        outputs={name: f"options/{name}" for name in _FROM_THE_OPTIONS},
        keys=(
            *(*_CONSTRAINTS, *_BUDGET, "method", "rule", "randomized"),
            *("choices", "minimize", "outcome_value", "level", "outcome_names", "resource_names"),
        ),
        needs=Needs(1050, 0, 25, 0),
        group="decide",
        priority=2,
    ),
    Stage(
        name="deploy",
        purpose="The saved file, from which every option can be applied.",
        inputs={
            **_AS_READ,
            "weighted": _WEIGHTED,
            **_RESOURCES,
            **_GIVEN,
            "scope": "prepare/limits",
            "covariates": "prepare/covariates",
            "effects": Optional("models/effects"),
            "full_scores": Optional("xi/full"),
            "tree": Optional("models/tree"),
            "policies": "options/policies",
            "people": "options/people",
            "numbers": "summary/numbers",
        },
        outputs={"saved": "deploy/saved"},
        keys=("menu", "limits", "assign_by", "rule", "saved_keys"),
        group="decide",
    ),
)

_WAVES = (
    Stage(
        name="waves",
        purpose="The advised option's gain in each wave alone, and each wave's weight.",
        inputs={
            **_TO_ESTIMATE,
            "people": "prepare/people",
            "by_person": "options/people",
            "summary": "options/summary",
        },
        outputs={"waves": "waves"},
        keys=("menu", "level"),
        only_when="waves",
        group="publish",
    ),
)

_ADVISED = {
    "options": "options/options",
    "signals": "options/signals",
    "saved": "deploy/saved",
    "covariates": "prepare/covariates",
    "fixed_rules": "prepare/fixed_rules",
}
_TO_PLAN = (*_CONSTRAINTS, *_BUDGET, "method", "outcome_value", "population")
_EXPLORING = (
    Stage(
        name="outlook",
        purpose="The plan at each budget and value that the first page offers.",
        inputs={**_CONSTRAINED, **_ADVISED},
        outputs={"outlook": "outlook"},
        keys=(*_TO_PLAN, "cost_is_a_count"),
        only_when="learning",
        needs=Needs(200, 16, 2, 0),
        group="publish",
    ),
    Stage(
        name="curve",
        purpose="The gains at other budgets, with their band.",
        inputs={
            **_CONSTRAINED,
            **_RANKED,
            "phi": "phi",
            **_GAINS,
            "fixed_rules": "prepare/fixed_rules",
        },
        outputs={"curve": "curve", "drawn": "drawn_curve"},
        keys=(
            *_CONSTRAINTS,
            *_BUDGET,
            "budgets",
            "references",
            "method",
            "level",
            "seed",
            "threads",
        ),
        only_when="learning",
        needs=Needs(1050, 0, 60, 0, threads=4, memory_per_thread=True),
        priority=2,
    ),
    Stage(
        name="importance",
        purpose="What the rule would lose without each covariate.",
        inputs={
            **_CONSTRAINED,
            **_DECIDED,
            "covariates": "prepare/covariates",
            "scores": "xi/held_out",
            "fits": "models/effects_fold/{fold}",
        },
        outputs={"importance": "importance"},
        keys=(*_CONSTRAINTS, "supplied", "minimize", "level"),
        only_when="learning",
        group="decide",
        priority=1,
    ),
)

_TOLD = {
    "summary": "options/summary",
    "diagnostics": "summary/diagnostics",
    "estimates": "variance/estimates",
    "options": "options/options",
    "sensitivity": "options/sensitivity",
    "outcomes": "options/outcomes",
}
_RESULTS = (
    Stage(
        name="brief",
        purpose="The first page and the analyst's findings, in words.",
        inputs={**_TOLD, **_CONSTRAINED, **_ADVISED, "uses": "options/limits"},
        outputs={"brief": "brief"},
        keys=(*_TO_PLAN, "config", "voice", "folder_name"),
        needs=Needs(200, 16, 2, 0),
        group="publish",
    ),
    Stage(
        name="report",
        purpose="The page, with its drawings and what it shows about groups of people.",
        inputs={
            **_TOLD,
            **_TO_ESTIMATE,
            **_DECIDED,
            "standing": Optional("balance/standing"),
            "brief": "brief",
            "outlook": Optional("outlook"),
            "waves": Optional("waves"),
            "acceptability": "options/acceptability",
            "groups": "options/groups",
            "curve": Optional("drawn_curve"),
            "importance": Optional("importance"),
            "learners": "stack/weights",
            "covariates": "prepare/covariates",
            "follow_up": "prepare/follow_up",
            "scores": Optional("xi/held_out"),
        },
        outputs={"evidence": "evidence", "page": "report"},
        keys=("config", "menu", "voice", "data_name"),
        needs=Needs(500, 18, 10, 1),
        group="publish",
    ),
    Stage(
        name="publish",
        purpose="The final files, which are replaced together. Each table has a CSV beside it.",
        inputs={
            "estimates": "variance/estimates",
            "summary": "options/summary",
            "assignments": "summary/assignments",
            "curve": Optional("curve"),
            "simple_estimates": "options/simple_estimates",
            "learners": "stack/weights",
            "diagnostics": "summary/diagnostics",
            "options": "options/published",
            "sensitivity": "options/sensitivity",
            "groups": "options/groups",
            "draws": "options/draws",
            "limits": "options/limits",
            "importance": Optional("importance"),
            "waves": Optional("waves"),
            "outcomes": "options/outcomes",
            "saved": "deploy/saved",
            "page": "report",
        },
        keys=("threads",),
        needs=Needs(threads=2),
        group="publish",
    ),
)

TOPICS = {
    "data": ("From the user's table to folds.", _DATA),
    "censoring": ("With `follow_up`: values that stand for the censored ones.", _CENSORING),
    "learning": (
        "The nuisance models: step 1 of the paper. None depends on the budget.",
        _LEARNING,
    ),
    "ranking": (
        "From predictions to an order of people: step 2b. A rule that is judged needs none.",
        _RANKING,
    ),
    "estimation": (
        "From the cut to gains with intervals: steps 2c to 4 of the paper.",
        _ESTIMATION,
    ),
    "deciding": ("From the estimates to one option that is advised.", _DECIDING),
    "waves": ("With `wave`: what each wave says alone.", _WAVES),
    "exploring": ("What another budget, or fewer covariates, would buy.", _EXPLORING),
    "results": ("What the user reads.", _RESULTS),
}
"""Each is a rule file, with the sentence that heads it."""
STAGES = {stage.name: stage for _, stages in TOPICS.values() for stage in stages}

MERGED_INTO = {
    "judge": "calibrate",
    "area": "summary",
    **dict.fromkeys(("simple", "promises", "advice", "limits", "groups", "sensitivity"), "options"),
    "keep": "deploy",
    **dict.fromkeys(("evidence", "figures"), "report"),
}
"""Stages of earlier releases, which are still targets, and the stage that does their work now."""
