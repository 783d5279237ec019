"""What another budget, or fewer covariates, would buy.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The plan at each budget and value that the first page offers.
use rule _stage as outlook with:
    input:
        RUN.key("outlook"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        options=rules.options.output.options,
        signals=rules.options.output.signals,
        saved=rules.deploy.output.saved,
        covariates=ancient(rules.prepare.output.covariates),
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
    output:
        outlook=STAGES / "outlook.parquet",
    log:
        LOGS / "outlook.log",
    group:
        RUN.group("publish")


# The gains at other budgets, with their band.
use rule _stage as curve with:
    input:
        RUN.key("curve"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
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
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
        covariates=ancient(rules.prepare.output.covariates),
        scores=rules.xi.output.held_out,
        fits=expand(rules.effects_fold.output.models, fold=EACH["fold"]),
    output:
        importance=STAGES / "importance.parquet",
    log:
        LOGS / "importance.log",
    priority: 1
    group:
        RUN.group("decide")
