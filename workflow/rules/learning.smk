"""The nuisance models: step 1 of the paper. None depends on the budget.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# Each learner's μT, μC and μY without one fold, or from all rows.
use rule _stage as nuisances with:
    input:
        RUN.key("nuisances.{fold}"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        covariates=ancient(rules.prepare.output.covariates),
        folds=rules.folds.output.folds,
        bins=rules.bins.output.bins,
    output:
        predictions=STAGES / "nuisances/{fold}.parquet",
        models=STAGES / "models/nuisances/{fold}.parquet",
    log:
        LOGS / "nuisances.{fold}.log",


# The learners' weights and risks, and the combined predictions.
use rule _stage as stack with:
    input:
        RUN.key("stack"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        covariates=ancient(rules.prepare.output.covariates),
        fitted=expand(rules.nuisances.output.predictions, fold=EACH["fold"]),
        fits=expand(rules.nuisances.output.models, fold=EACH["fold"]),
    output:
        predictions=STAGES / "stack/predictions.parquet",
        held_out=STAGES / "stack/held_out.parquet",
        weights=STAGES / "stack/weights.parquet",
        models=STAGES / "models/stack.parquet",
    log:
        LOGS / "stack.log",
    group:
        RUN.group("combine")


# The predictions without one covariate.
use rule _stage as benchmark with:
    input:
        RUN.key("benchmark.{covariate}"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        covariates=ancient(rules.prepare.output.covariates),
        folds=rules.folds.output.folds,
    output:
        predictions=STAGES / "benchmark/{covariate}.parquet",
    log:
        LOGS / "benchmark.{covariate}.log",


# A resource that a limit names, or another outcome, learned as the cost is.
use rule _stage as resource with:
    input:
        RUN.key("resource.{resource}"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        folds=rules.folds.output.folds,
        resources=ancient(rules.prepare.output.resources),
        accrued=rules.uncensored.output.further if CENSORED else [],
    output:
        resource=STAGES / "resource/{resource}.parquet",
    log:
        LOGS / "resource.{resource}.log",


# With `target`: weights from a classifier of the target and the study.
use rule _stage as transport with:
    input:
        RUN.key("transport"),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        folds=rules.folds.output.folds,
        covariates=ancient(rules.prepare.output.covariates),
        scope=ancient(rules.prepare.output.limits),
        target=ancient(rules.prepare.output.target),
        marks=ancient(rules.prepare.output.marks),
    output:
        measures=STAGES / "transport/measures.parquet",
    log:
        LOGS / "transport.log",
