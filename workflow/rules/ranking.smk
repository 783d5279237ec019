"""From predictions to a rule within the budget: step 2 of the paper.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# δY and δC for each person.
use rule _stage as effects with:
    input:
        RUN.key("effects"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        folds=rules.folds.output.folds,
        stacked=rules.stack.output.held_out,
        fits=rules.stack.output.models,
    output:
        held_out=STAGES / "effects/held_out.parquet",
        full=STAGES / "effects/full.parquet",
        models=STAGES / "models/effects.parquet",
    log:
        LOGS / "effects.log",


# The same with any prices, and their ratio ξ.
use rule _stage as xi with:
    input:
        RUN.key("xi"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        effects=rules.effects.output.held_out,
        full_effects=rules.effects.output.full,
    output:
        held_out=STAGES / "xi/held_out.parquet",
        full=STAGES / "xi/full.parquet",
    log:
        LOGS / "xi.log",
    group:
        RUN.group("decide")


# The area above the lottery's line: whether the ranking beats chance.
use rule _stage as area with:
    input:
        RUN.key("area"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
    output:
        test=STAGES / "area.parquet",
    log:
        LOGS / "area.log",
    group:
        RUN.group("decide")


# k_n, the threshold and the rule.
use rule _stage as calibrate with:
    input:
        RUN.key("calibrate"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        phi=rules.phi.output.phi,
    output:
        chances=STAGES / "calibrate/rule.parquet",
        cut=STAGES / "calibrate/cut.parquet",
    log:
        LOGS / "calibrate.log",
    priority: 2
    group:
        RUN.group("decide")
