"""From the user's table to folds."""


rule prepare:
    """The checked, typed table, in parts."""
    group:
        RUN.resources.group("setup")
    input:
        data=lambda wildcards: ancient(RUN.plan.settings.data),
    output:
        arms=STAGES / "prepare/arms.parquet",
        measures=STAGES / "prepare/measures.parquet",
        covariates=STAGES / "prepare/covariates.parquet",
        fixed_rules=STAGES / "prepare/fixed_rules.parquet",
        people=STAGES / "prepare/people.parquet",
        record=RUN.record("prepare"),
    log:
        RUN.log("prepare"),
    threads: RUN.resources.threads("prepare")
    resources:
        **RUN.needs("prepare"),
    shell:
        RUN.command("prepare")


rule folds:
    """Each row's fold: balanced by arm, clusters kept whole."""
    group:
        RUN.resources.group("setup")
    input:
        **prepared("arms"),
        records=records_before("folds"),
    output:
        folds=STAGES / "folds.parquet",
        record=RUN.record("folds"),
    log:
        RUN.log("folds"),
    threads: RUN.resources.threads("folds")
    resources:
        **RUN.needs("folds"),
    shell:
        RUN.command("folds")
