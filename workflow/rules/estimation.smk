"""From the cut to gains with intervals: steps 2c to 4 of the paper.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# k_n, the threshold and the rule, or else the rule that was given.
use rule _stage as calibrate with:
    input:
        RUN.key("calibrate"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        phi=rules.phi.output.phi,
        judged=ancient(rules.prepare.output.judged),
    output:
        chances=STAGES / "calibrate/rule.parquet",
        cut=STAGES / "calibrate/cut.parquet",
    log:
        LOGS / "calibrate.log",
    priority: 2
    group:
        RUN.group("decide")


# Each reference rule, with the targeted cost model for random allocation.
use rule _stage as references with:
    input:
        RUN.key("references"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        cut=rules.calibrate.output.cut,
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
        chances=rules.calibrate.output.chances,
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
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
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
