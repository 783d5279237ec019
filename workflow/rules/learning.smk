"""The stages that fit models. None of them depends on the budget."""


rule nuisances:
    """Each learner's predictions of μT, μC and μY for one fold, or its fit on all rows."""
    input:
        **prepared("arms", "measures", "covariates"),
        folds=rules.folds.output.folds,
        records=records_before("nuisances"),
    output:
        fit=STAGES / "nuisances/{fold}.parquet",
        record=RUN.record("nuisances.{fold}"),
    log:
        RUN.log("nuisances.{fold}"),
    threads: RUN.resources.threads("nuisances")
    resources:
        **RUN.needs("nuisances"),
    shell:
        RUN.command("nuisances.{wildcards.fold}")


rule stack:
    """The learners' weights and risks, and the combined predictions."""
    group:
        RUN.resources.group("combine")
    input:
        **prepared("arms", "measures", "covariates"),
        fits=expand(rules.nuisances.output.fit, fold=FOLDS),
        records=records_before("stack"),
    output:
        predictions=STAGES / "stack/predictions.parquet",
        held_out=STAGES / "stack/held_out.parquet",
        weights=STAGES / "stack/weights.parquet",
        record=RUN.record("stack"),
    log:
        RUN.log("stack"),
    threads: RUN.resources.threads("stack")
    resources:
        **RUN.needs("stack"),
    shell:
        RUN.command("stack")


rule xi:
    """δY, δC and ξ for each person."""
    input:
        **prepared("arms", "measures", "covariates"),
        folds=rules.folds.output.folds,
        predictions=rules.stack.output.predictions,
        stacked=rules.stack.output.held_out,
        records=records_before("xi"),
    output:
        held_out=STAGES / "xi/held_out.parquet",
        full=STAGES / "xi/full.parquet",
        record=RUN.record("xi"),
    log:
        RUN.log("xi"),
    threads: RUN.resources.threads("xi")
    resources:
        **RUN.needs("xi"),
    shell:
        RUN.command("xi")


rule tree:
    """A shallow tree that imitates the ranking."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures", "covariates"),
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        records=records_before("tree"),
    output:
        held_out=STAGES / "tree/held_out.parquet",
        full=STAGES / "tree/full.parquet",
        record=RUN.record("tree"),
    log:
        RUN.log("tree"),
    threads: RUN.resources.threads("tree")
    resources:
        **RUN.needs("tree"),
    shell:
        RUN.command("tree")
