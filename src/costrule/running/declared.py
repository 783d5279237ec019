"""Every stage, declared once, by topic and in an order in which they can run.

The API, the jobs and `verify` import this, and `make rules` writes Snakemake's rules from it.
"""

from costrule.running.stage import Either, Input, Needs, Optional, Stage, Uncensored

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
)
_AS_READ = {"arms": "prepare/arms", "measures": "prepare/measures"}
_SAMPLE: dict[str, Input] = {
    **_AS_READ,
    "measures": Uncensored("prepare/measures", "uncensored/measures"),
}
_TO_FIT = {**_SAMPLE, "covariates": "prepare/covariates", "folds": "folds"}
_STUDY = {**_SAMPLE, "predictions": "stack/predictions"}
_STACKED = {**_STUDY, **_TO_FIT, "stacked": "stack/held_out", "fits": "models/stack"}
_RESOURCES = {"resources": "resource/{resource}"}
_LIMITED = {**_STUDY, "scope": "prepare/limits", **_RESOURCES}
_SCORES = {"scores": "xi/held_out", "full_scores": "xi/full"}
_ANY_SCORES = {name: Optional(artifact) for name, artifact in _SCORES.items()}
_CHANCES = Either("calibrate/rule", "judge/rule")
_CUT = Either("calibrate/cut", "judge/cut")
_GAINS = {"targeted": "tmle/predictions", "gains": "tmle/gains"}
_ADVISED: dict[str, Input] = {
    "chances": _CHANCES,
    "simple_chances": Optional("simple/rule"),
    "references": "references",
    "options": "advice/options",
}
_BUDGET = ("budget", "alpha", "budget_confidence")
_BOUNDS = ("minimize", "cost_bounds", "outcome_bounds")
_SUMMED_UP = Needs(0, 0, 0, 0)  # Of a stage that reads nothing about individuals.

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
        inputs=_TO_FIT,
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
        purpose="A further random cost that a limit names, learned as the cost is.",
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
        name="phi",
        purpose="One-step estimate of the cost of treating nobody.",
        inputs=_STUDY,
        outputs={"phi": "phi"},
        keys=("menu", "suspect"),
        group="combine",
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
        inputs={**_STACKED, "costs": "cost_effects_fold/{cost_fold}"},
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
        name="area",
        purpose="The area above the lottery's line: whether the ranking beats chance.",
        inputs={**_STUDY, **_SCORES},
        outputs={"area": "area"},
        keys=("menu", "method", "cross_fitted"),
        only_when="learning",
        group="decide",
        priority=2,
    ),
    Stage(
        name="calibrate",
        purpose="k_n, the threshold and the rule.",
        inputs={**_LIMITED, **_SCORES, "phi": "phi"},
        outputs={"chances": "calibrate/rule", "cut": "calibrate/cut"},
        keys=("menu", "limits", "value", *_BUDGET, "method"),
        only_when="learning",
        group="decide",
        priority=2,
    ),
    Stage(
        name="tree",
        purpose="A shallow tree that imitates the ranking.",
        inputs={
            "measures": _SAMPLE["measures"],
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
    Stage(
        name="simple",
        purpose="The tree's cut, and its gains.",
        inputs={
            **_LIMITED,
            "scores": "tree/held_out",
            "full_scores": "tree/full",
            "fixed_rules": "prepare/fixed_rules",
        },
        outputs={"chances": "simple/rule", "cut": "simple/cut", "estimates": "simple/estimates"},
        keys=("menu", "limits", "value", *_BUDGET, "careful", "references", "method", "level"),
        only_when="learning",
        group="decide",
        priority=2,
    ),
)

_JUDGING = (
    Stage(
        name="judge",
        purpose="The given rule, with its spend.",
        inputs={**_LIMITED, "phi": "phi", "judged": "prepare/judged"},
        outputs={"chances": "judge/rule", "cut": "judge/cut"},
        keys=("menu", "limits", "alpha"),
        only_when="judging",
        group="decide",
    ),
)

_ESTIMATION = (
    Stage(
        name="references",
        purpose="Each reference rule, with the targeted cost model for random allocation.",
        inputs={
            **_LIMITED,
            "scores": Optional("xi/held_out"),
            "fixed_rules": "prepare/fixed_rules",
            "cut": _CUT,
        },
        outputs={"references": "references"},
        keys=("menu", "limits", "careful", "value", "references", "method"),
        group="decide",
        priority=2,
    ),
    Stage(
        name="tmle",
        purpose="Targeted predictions and the gains.",
        inputs={**_STUDY, "chances": _CHANCES, "references": "references"},
        outputs={"predictions": "tmle/predictions", "gains": "tmle/gains"},
        keys=("method",),
        group="decide",
        priority=2,
    ),
    Stage(
        name="variance",
        purpose="Influence values per row, standard errors and intervals.",
        inputs={
            **_LIMITED,
            **_ANY_SCORES,
            "chances": _CHANCES,
            "cut": _CUT,
            "reference_rules": "references",
            **_GAINS,
        },
        outputs={
            "influence": "variance/influence",
            "limits": "variance/limits",
            "estimates": "variance/estimates",
            "spend": "variance/spend",
        },
        keys=("menu", "limits", "value", "budget", "budget_confidence", "method", "level"),
        group="decide",
        priority=2,
    ),
)

_DECIDING = (
    Stage(
        name="options",
        purpose="Every way to allocate, beside the others.",
        inputs={
            **_LIMITED,
            **_ANY_SCORES,
            "chances": _CHANCES,
            "cut": _CUT,
            **_GAINS,
            "estimates": "variance/estimates",
            "simple_chances": Optional("simple/rule"),
            "simple_cut": Optional("simple/cut"),
            "simple_estimates": Optional("simple/estimates"),
            "fixed_rules": "prepare/fixed_rules",
        },
        outputs={"options": "options/options"},
        keys=(
            *("menu", "limits", "value", "choices", *_BUDGET, "careful"),
            *("minimize", "outcome_value", "method", "level"),
        ),
        needs=Needs(1050, 0, 15, 0),
        group="decide",
        priority=2,
    ),
    Stage(
        name="limits",
        purpose="What the rule uses of each limit, which bind, and what one more would gain.",
        inputs={**_LIMITED, **_ANY_SCORES, "chances": _CHANCES, "cut": _CUT},
        outputs={"limits": "limits"},
        keys=("menu", "limits", "value", "level"),
        group="decide",
    ),
    Stage(
        name="summary",
        purpose="The numbers over all splits, each person's assignment, and the diagnostics.",
        inputs={
            **_STUDY,
            "covariates": "prepare/covariates",
            "people": "prepare/people",
            "judged": "prepare/judged",
            "members": "prepare/groups",
            "scope": "prepare/limits",
            "fixed_rules": "prepare/fixed_rules",
            "folds": "folds",
            "learners": "stack/weights",
            "scores": Optional("xi/held_out"),
            "area": Optional("area"),
            "followed": Optional("uncensored/further"),
            "chances": _CHANCES,
            "cut": _CUT,
            "estimates": "variance/estimates",
            "spend": "variance/spend",
        },
        outputs={
            "numbers": "summary/numbers",
            "assignments": "summary/assignments",
            "diagnostics": "summary/diagnostics",
        },
        keys=("menu", "roles", *_BUDGET, "cross_fitted", "randomized", "method", "level"),
        group="decide",
        priority=2,
    ),
    Stage(
        name="advice",
        purpose="The option to take, and how sure that is.",
        inputs={"options": "options/options", "numbers": "summary/numbers"},
        outputs={
            n: f"advice/{n}" for n in ("options", "published", "summary", "draws", "acceptability")
        },
        keys=("menu", "fixed_rules", "outcome_value"),
        needs=_SUMMED_UP,
        group="decide",
        priority=2,
    ),
    Stage(
        name="groups",
        purpose="The advised option, group by group.",
        inputs={**_STUDY, **_ADVISED, "members": "prepare/groups"},
        outputs={"groups": "groups"},
        keys=("menu", "level"),
        group="decide",
    ),
    Stage(
        name="sensitivity",
        purpose="Bounds on each gain and on the spend, under hidden confounding.",
        inputs={
            **_STUDY,
            **_ADVISED,
            "influence": "variance/influence",
            "estimates": "variance/estimates",
            "spend": "variance/spend",
            "shorter": "benchmark/{covariate}",
        },
        outputs={"bounds": "sensitivity"},
        keys=("menu", "randomized", "alpha"),
        group="decide",
        priority=2,
    ),
)

_DEPLOYING = (
    Stage(
        name="curve",
        purpose="The gains at other budgets, with their band.",
        inputs={
            **_LIMITED,
            **_SCORES,
            "phi": "phi",
            **_GAINS,
            "fixed_rules": "prepare/fixed_rules",
        },
        outputs={"curve": "curve", "drawn": "drawn_curve"},
        keys=(
            "menu",
            "limits",
            "value",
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
            **_LIMITED,
            "covariates": "prepare/covariates",
            "scores": "xi/held_out",
            "fits": "models/effects_fold/{fold}",
            "chances": "calibrate/rule",
            "cut": "calibrate/cut",
        },
        outputs={"importance": "importance"},
        keys=("menu", "limits", "value", "supplied", "minimize", "level"),
        only_when="learning",
        group="decide",
        priority=1,
    ),
    Stage(
        name="promises",
        purpose="Each ranking's expected values, and what the head of its queue delivers.",
        inputs={
            **_STUDY,
            **_RESOURCES,
            **_SCORES,
            "tree_scores": "tree/held_out",
            "full_tree_scores": "tree/full",
        },
        outputs={"promises": "promises"},
        keys=("menu", "value", "single_arms", "unlimited", "level"),
        only_when="learning",
        needs=Needs(1050, 0, 15, 0),
        group="decide",
    ),
    Stage(
        name="deploy",
        purpose="The saved file, from which every option can be applied.",
        inputs={
            **_AS_READ,
            "covariates": "prepare/covariates",
            "scope": "prepare/limits",
            **_RESOURCES,
            "effects": "models/effects",
            "full_scores": "xi/full",
            "full_tree_scores": "tree/full",
            "tree": "models/tree",
            "promises": "promises",
            "options": "advice/options",
        },
        outputs={"saved": "deploy/saved"},
        keys=("menu", "limits", "assign_by", "fixed_rules", "saved_keys"),
        only_when="learning",
        group="decide",
    ),
)

_KEEPING = (
    Stage(
        name="keep",
        purpose="Where a rule is judged, the saved file from which the advice can be applied.",
        inputs={
            "measures": "prepare/measures",
            "judged": "prepare/judged",
            "scope": "prepare/limits",
            "options": "advice/options",
        },
        outputs={"saved": "keep"},
        keys=("menu", "limits", "assign_by", "rule", "fixed_rules", "saved_keys"),
        only_when="judging",
        group="decide",
    ),
)

_RESULTS = (
    Stage(
        name="brief",
        purpose="The advice and the four questions, in words.",
        inputs={
            "summary": "advice/summary",
            "diagnostics": "summary/diagnostics",
            "estimates": "variance/estimates",
            "options": "advice/options",
            "sensitivity": "sensitivity",
            "limits": "limits",
            "saved": Optional("deploy/saved"),
        },
        outputs={"brief": "brief"},
        keys=("config", "menu", "folder_name"),
        needs=_SUMMED_UP,
        group="publish",
    ),
    Stage(
        name="evidence",
        purpose="What the report shows about groups of people.",
        inputs={
            **_STUDY,
            "covariates": "prepare/covariates",
            "follow_up": "prepare/follow_up",
            "scores": Optional("xi/held_out"),
            "chances": _CHANCES,
        },
        outputs={"evidence": "evidence"},
        keys=("menu", "level"),
        needs=Needs(500, 18, 10, 1),
        group="decide",
        priority=1,
    ),
    Stage(
        name="figures",
        purpose="The report's drawings.",
        inputs={
            "cut": _CUT,
            "estimates": "variance/estimates",
            "options": "advice/options",
            "acceptability": "advice/acceptability",
            "sensitivity": "sensitivity",
            "curve": Optional("drawn_curve"),
            "importance": Optional("importance"),
            "evidence": "evidence",
        },
        outputs={"figures": "figures"},
        keys=("config", "menu", "titles"),
        needs=_SUMMED_UP,
        group="publish",
        priority=2,
    ),
    Stage(
        name="report",
        purpose="The page.",
        inputs={
            "brief": "brief",
            "summary": "advice/summary",
            "diagnostics": "summary/diagnostics",
            "estimates": "variance/estimates",
            "options": "advice/options",
            "groups": "groups",
            "curve": Optional("drawn_curve"),
            "learners": "stack/weights",
            "importance": Optional("importance"),
            "evidence": "evidence",
            "figures": "figures",
        },
        outputs={"page": "report"},
        keys=("config", "menu", "data_name"),
        needs=_SUMMED_UP,
        group="publish",
    ),
    Stage(
        name="publish",
        purpose="The final files, which are replaced together. Each table has a CSV beside it.",
        inputs={
            "estimates": "variance/estimates",
            "summary": "advice/summary",
            "assignments": "summary/assignments",
            "curve": Optional("curve"),
            "simple_estimates": Optional("simple/estimates"),
            "learners": "stack/weights",
            "diagnostics": "summary/diagnostics",
            "options": "advice/published",
            "sensitivity": "sensitivity",
            "groups": "groups",
            "draws": "advice/draws",
            "limits": "limits",
            "importance": Optional("importance"),
            "saved": Either("deploy/saved", "keep"),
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
    "ranking": ("From predictions to a rule within the budget: step 2 of the paper.", _RANKING),
    "judging": ("With the key `rule`, this takes the place of ranking.", _JUDGING),
    "estimation": ("From a rule to gains with intervals: steps 3 and 4 of the paper.", _ESTIMATION),
    "deciding": ("From the estimates to one option that is advised.", _DECIDING),
    "deploying": ("What another budget would buy, and the rule to deploy.", _DEPLOYING),
    "keeping": ("With the key `rule`, this takes the place of deploying.", _KEEPING),
    "results": ("What the user reads.", _RESULTS),
}
"""Each is a rule file, with the sentence that heads it."""
STAGES = {stage.name: stage for _, stages in TOPICS.values() for stage in stages}
