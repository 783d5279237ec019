"""What another budget would buy, and the rule to deploy.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The gains at other budgets, with their band.
use rule _stage as curve with:
    input:
        RUN.key("curve"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        phi=rules.phi.output.phi,
        targeted=rules.tmle.output.predictions,
        gains=rules.tmle.output.gains,
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
    output:
        curve=STAGES / "curve.parquet",
        drawn=STAGES / "drawn_curve.parquet",
    log:
        LOGS / "curve.log",
    priority: 2


# What the rule would lose without each covariate.
use rule _stage as importance with:
    input:
        RUN.key("importance"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        covariates=ancient(rules.prepare.output.covariates),
        scores=rules.xi.output.held_out,
        fits=expand(rules.effects_fold.output.models, fold=EACH["fold"]),
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
    output:
        importance=STAGES / "importance.parquet",
    log:
        LOGS / "importance.log",
    priority: 1
    group:
        RUN.group("decide")


# Each ranking's expected values, and what the head of its queue delivers.
use rule _stage as promises with:
    input:
        RUN.key("promises"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        tree_scores=rules.tree.output.held_out,
        full_tree_scores=rules.tree.output.full,
    output:
        promises=STAGES / "promises.parquet",
    log:
        LOGS / "promises.log",
    group:
        RUN.group("decide")


# The saved file, from which every option can be applied.
use rule _stage as deploy with:
    input:
        RUN.key("deploy"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        covariates=ancient(rules.prepare.output.covariates),
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        effects=rules.effects.output.models,
        full_scores=rules.xi.output.full,
        full_tree_scores=rules.tree.output.full,
        tree=rules.tree.output.model,
        promises=rules.promises.output.promises,
        options=rules.advice.output.options,
    output:
        saved=STAGES / "deploy/saved.parquet",
    log:
        LOGS / "deploy.log",
    group:
        RUN.group("decide")
