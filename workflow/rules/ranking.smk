"""From predictions to an order of people: step 2b. A rule that is judged needs none.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# One fold's δC. It has jobs only for a rule on some of the covariates.
use rule _stage as cost_effects_fold with:
    input:
        RUN.key("cost_effects_fold.{cost_fold}"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        folds=rules.folds.output.folds,
        stacked=rules.stack.output.held_out,
        fits=rules.stack.output.models,
    output:
        effects=STAGES / "cost_effects_fold/{cost_fold}.parquet",
    log:
        LOGS / "cost_effects_fold.{cost_fold}.log",


# δY and δC without one fold, or from all rows.
use rule _stage as effects_fold with:
    input:
        RUN.key("effects_fold.{fold}"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        folds=rules.folds.output.folds,
        stacked=rules.stack.output.held_out,
        fits=rules.stack.output.models,
        costs=expand(rules.cost_effects_fold.output.effects, cost_fold=EACH["cost_fold"]),
        bins=rules.bins.output.bins,
    output:
        effects=STAGES / "effects_fold/{fold}.parquet",
        models=STAGES / "models/effects_fold/{fold}.parquet",
    log:
        LOGS / "effects_fold.{fold}.log",


# The folds' δY and δC, put together.
use rule _stage as effects with:
    input:
        RUN.key("effects"),
        folds=rules.folds.output.folds,
        fitted=expand(rules.effects_fold.output.effects, fold=EACH["fold"]),
        fits=expand(rules.effects_fold.output.models, fold=EACH["fold"]),
    output:
        held_out=STAGES / "effects/held_out.parquet",
        full=STAGES / "effects/full.parquet",
        models=STAGES / "models/effects.parquet",
    log:
        LOGS / "effects.log",
    group:
        RUN.group("decide")


# The same with any prices, and their ratio ξ.
use rule _stage as xi with:
    input:
        RUN.key("xi"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        effects=rules.effects.output.held_out,
        full_effects=rules.effects.output.full,
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
    output:
        held_out=STAGES / "xi/held_out.parquet",
        full=STAGES / "xi/full.parquet",
    log:
        LOGS / "xi.log",
    group:
        RUN.group("decide")


# A shallow tree that imitates the ranking.
use rule _stage as tree with:
    input:
        RUN.key("tree"),
        measures=rules.transport.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        covariates=ancient(rules.prepare.output.covariates),
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        fits=expand(rules.effects_fold.output.models, fold=EACH["fold"]),
    output:
        held_out=STAGES / "tree/held_out.parquet",
        full=STAGES / "tree/full.parquet",
        model=STAGES / "models/tree.parquet",
    log:
        LOGS / "tree.log",
    priority: 2
    group:
        RUN.group("decide")
