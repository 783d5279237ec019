"""With `follow_up`: values that stand for the censored ones.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# One fold's pseudo-values, from hazards that were fitted without it.
use rule _stage as censoring with:
    input:
        RUN.key("censoring.{held_out}"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        covariates=ancient(rules.prepare.output.covariates),
        folds=rules.folds.output.folds,
        follow_up=ancient(rules.prepare.output.follow_up),
    output:
        values=STAGES / "censoring/{held_out}.parquet",
    log:
        LOGS / "censoring.{held_out}.log",


# The measures, with pseudo-values in place of what was censored.
use rule _stage as uncensored with:
    input:
        RUN.key("uncensored"),
        measures=ancient(rules.prepare.output.measures),
        by_fold=expand(rules.censoring.output.values, held_out=EACH["held_out"]),
    output:
        measures=STAGES / "uncensored/measures.parquet",
        further=STAGES / "uncensored/further.parquet",
    log:
        LOGS / "uncensored.log",
