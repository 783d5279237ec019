"""From the user's table to folds.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The checked, typed table, in parts.
use rule _stage as prepare with:
    input:
        RUN.key("prepare"),
        data=RUN.data,
    output:
        arms=STAGES / "prepare/arms.parquet",
        measures=STAGES / "prepare/measures.parquet",
        covariates=STAGES / "prepare/covariates.parquet",
        fixed_rules=STAGES / "prepare/fixed_rules.parquet",
        groups=STAGES / "prepare/groups.parquet",
        judged=STAGES / "prepare/judged.parquet",
        people=STAGES / "prepare/people.parquet",
        limits=STAGES / "prepare/limits.parquet",
        resources=STAGES / "prepare/resources.parquet",
        follow_up=STAGES / "prepare/follow_up.parquet",
        target=STAGES / "prepare/target.parquet",
        marks=STAGES / "prepare/marks.parquet",
        done=touch(RUN.prepared),
    log:
        LOGS / "prepare.log",
    group:
        RUN.group("setup")


# Each row's fold: balanced by arm, with clusters kept whole.
use rule _stage as folds with:
    input:
        RUN.key("folds"),
        arms=ancient(rules.prepare.output.arms),
    output:
        folds=STAGES / "folds.parquet",
    log:
        LOGS / "folds.log",
    group:
        RUN.group("setup")


# The covariates as LightGBM bins them, for all folds.
use rule _stage as bins with:
    input:
        RUN.key("bins"),
        covariates=ancient(rules.prepare.output.covariates),
    output:
        bins=STAGES / "bins.parquet",
    log:
        LOGS / "bins.log",
    group:
        RUN.group("setup")
