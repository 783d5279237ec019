"""From a rule to gains with intervals: steps 3 and 4 of the paper.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# Each reference rule, with the targeted cost model for random allocation.
use rule _stage as references with:
    input:
        RUN.key("references"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        cut=rules.judge.output.cut if JUDGES else rules.calibrate.output.cut,
    output:
        references=STAGES / "references.parquet",
    log:
        LOGS / "references.log",
    priority: 2
    group:
        RUN.group("decide")


# Targeted predictions and the gains.
use rule _stage as tmle with:
    input:
        RUN.key("tmle"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
        references=rules.references.output.references,
    output:
        predictions=STAGES / "tmle/predictions.parquet",
        gains=STAGES / "tmle/gains.parquet",
    log:
        LOGS / "tmle.log",
    priority: 2
    group:
        RUN.group("decide")


# Influence values per row, standard errors and intervals.
use rule _stage as variance with:
    input:
        RUN.key("variance"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
        cut=rules.judge.output.cut if JUDGES else rules.calibrate.output.cut,
        reference_rules=rules.references.output.references,
        targeted=rules.tmle.output.predictions,
        gains=rules.tmle.output.gains,
    output:
        influence=STAGES / "variance/influence.parquet",
        limits=STAGES / "variance/limits.parquet",
        estimates=STAGES / "variance/estimates.parquet",
        spend=STAGES / "variance/spend.parquet",
    log:
        LOGS / "variance.log",
    priority: 2
    group:
        RUN.group("decide")
