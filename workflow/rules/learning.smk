"""The stages that fit the nuisance models. None of them depends on the budget."""


# Each learner's μT, μC and μY without one fold, or from all rows.
use rule _stage as nuisances with:
    input:
        RUN.key("nuisances.{fold}"),
        arms=PREPARED.arms,
        measures=PREPARED.measures,
        covariates=PREPARED.covariates,
        folds=rules.folds.output.folds,
    output:
        predictions=STAGES / "nuisances/{fold}.parquet",
        models=STAGES / "models/nuisances/{fold}.parquet",
    log:
        LOGS / "nuisances.{fold}.log",


# The learners' weights and risks, and the combined predictions.
use rule _stage as stack with:
    input:
        RUN.key("stack"),
        arms=PREPARED.arms,
        measures=PREPARED.measures,
        covariates=PREPARED.covariates,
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
        arms=PREPARED.arms,
        measures=PREPARED.measures,
        covariates=PREPARED.covariates,
        folds=rules.folds.output.folds,
    output:
        predictions=STAGES / "benchmark/{covariate}.parquet",
    log:
        LOGS / "benchmark.{covariate}.log",


# One-step estimate of the cost of treating nobody.
use rule _stage as phi with:
    input:
        RUN.key("phi"),
        arms=PREPARED.arms,
        measures=PREPARED.measures,
        predictions=rules.stack.output.predictions,
    output:
        phi=STAGES / "phi.parquet",
    log:
        LOGS / "phi.log",
    group:
        RUN.group("combine")
