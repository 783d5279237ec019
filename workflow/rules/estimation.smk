"""From the cut to gains with intervals: steps 2c to 4 of the paper.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# With `target`: its weights, tilted until a rule spends as it would there.
use rule _stage as balance with:
    input:
        RUN.key("balance"),
        as_read=ancient(rules.prepare.output.measures),
        measures=rules.transport.output.measures,
        covariates=ancient(rules.prepare.output.covariates),
        scope=ancient(rules.prepare.output.limits),
        target=ancient(rules.prepare.output.target),
        marks=ancient(rules.prepare.output.marks),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        effects=[] if JUDGES else rules.effects.output.models,
        full_scores=[] if JUDGES else rules.xi.output.full,
        tree=[] if JUDGES else rules.tree.output.model,
    output:
        measures=STAGES / "balance/measures.parquet",
        standing=STAGES / "balance/standing.parquet",
    log:
        LOGS / "balance.log",
    priority: 2
    group:
        RUN.group("decide")


# One-step estimate of the cost of treating nobody.
use rule _stage as phi with:
    input:
        RUN.key("phi"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
    output:
        phi=STAGES / "phi.parquet",
    log:
        LOGS / "phi.log",
    priority: 2
    group:
        RUN.group("decide")


# k_n, the threshold and the rule, or else the rule that was given.
use rule _stage as calibrate with:
    input:
        RUN.key("calibrate"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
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
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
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
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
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
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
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
