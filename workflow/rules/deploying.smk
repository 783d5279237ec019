"""What another budget would buy, and the rule to deploy.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The gains at other budgets, with their band.
use rule _stage as curve with:
    input:
        RUN.key("curve"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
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


# A shallow tree that imitates the ranking.
use rule _stage as tree with:
    input:
        RUN.key("tree"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        covariates=ancient(rules.prepare.output.covariates),
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
    output:
        held_out=STAGES / "tree/held_out.parquet",
        full=STAGES / "tree/full.parquet",
        model=STAGES / "models/tree.parquet",
    log:
        LOGS / "tree.log",
    group:
        RUN.group("decide")


# The rule to deploy and its readable version, each with its cut.
use rule _stage as deploy with:
    input:
        RUN.key("deploy"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        effects=rules.effects.output.models,
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        cut=rules.calibrate.output.cut,
        estimates=rules.variance.output.estimates,
        tree_scores=rules.tree.output.held_out,
        full_tree_scores=rules.tree.output.full,
        tree=rules.tree.output.model,
    output:
        saved=STAGES / "deploy/saved.parquet",
        simple_estimates=STAGES / "deploy/simple_estimates.parquet",
    log:
        LOGS / "deploy.log",
    group:
        RUN.group("decide")
