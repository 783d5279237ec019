"""From the estimates to one option that is advised.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# Every way to allocate, beside the others.
use rule _stage as options with:
    input:
        RUN.key("options"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
        cut=rules.judge.output.cut if JUDGES else rules.calibrate.output.cut,
        targeted=rules.tmle.output.predictions,
        gains=rules.tmle.output.gains,
        estimates=rules.variance.output.estimates,
        simple_chances=[] if JUDGES else rules.simple.output.chances,
        simple_cut=[] if JUDGES else rules.simple.output.cut,
        simple_estimates=[] if JUDGES else rules.simple.output.estimates,
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
    output:
        options=STAGES / "options/options.parquet",
    log:
        LOGS / "options.log",
    priority: 2
    group:
        RUN.group("decide")


# What the rule uses of each limit, which bind, and what one more would gain.
use rule _stage as limits with:
    input:
        RUN.key("limits"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["resource"]),
        scores=[] if JUDGES else rules.xi.output.held_out,
        full_scores=[] if JUDGES else rules.xi.output.full,
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
        cut=rules.judge.output.cut if JUDGES else rules.calibrate.output.cut,
    output:
        limits=STAGES / "limits.parquet",
    log:
        LOGS / "limits.log",
    group:
        RUN.group("decide")


# The numbers over all splits, each person's assignment, and the diagnostics.
use rule _stage as summary with:
    input:
        RUN.key("summary"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        people=ancient(rules.prepare.output.people),
        judged=ancient(rules.prepare.output.judged),
        members=ancient(rules.prepare.output.groups),
        scope=ancient(rules.prepare.output.limits),
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        folds=rules.folds.output.folds,
        learners=rules.stack.output.weights,
        scores=[] if JUDGES else rules.xi.output.held_out,
        area=[] if JUDGES else rules.area.output.area,
        followed=rules.uncensored.output.further if CENSORED else [],
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
        cut=rules.judge.output.cut if JUDGES else rules.calibrate.output.cut,
        estimates=rules.variance.output.estimates,
        spend=rules.variance.output.spend,
    output:
        numbers=STAGES / "summary/numbers.parquet",
        assignments=STAGES / "summary/assignments.parquet",
        diagnostics=STAGES / "summary/diagnostics.parquet",
    log:
        LOGS / "summary.log",
    priority: 2
    group:
        RUN.group("decide")


# The option to take, and how sure that is.
use rule _stage as advice with:
    input:
        RUN.key("advice"),
        options=rules.options.output.options,
        numbers=rules.summary.output.numbers,
    output:
        options=STAGES / "advice/options.parquet",
        published=STAGES / "advice/published.parquet",
        summary=STAGES / "advice/summary.parquet",
        draws=STAGES / "advice/draws.parquet",
        acceptability=STAGES / "advice/acceptability.parquet",
    log:
        LOGS / "advice.log",
    priority: 2
    group:
        RUN.group("decide")


# The advised option, group by group.
use rule _stage as groups with:
    input:
        RUN.key("groups"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
        simple_chances=[] if JUDGES else rules.simple.output.chances,
        references=rules.references.output.references,
        options=rules.advice.output.options,
        members=ancient(rules.prepare.output.groups),
    output:
        groups=STAGES / "groups.parquet",
    log:
        LOGS / "groups.log",
    group:
        RUN.group("decide")


# Bounds on each gain and on the spend, under hidden confounding.
use rule _stage as sensitivity with:
    input:
        RUN.key("sensitivity"),
        arms=ancient(rules.prepare.output.arms),
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
        simple_chances=[] if JUDGES else rules.simple.output.chances,
        references=rules.references.output.references,
        options=rules.advice.output.options,
        influence=rules.variance.output.influence,
        estimates=rules.variance.output.estimates,
        spend=rules.variance.output.spend,
        shorter=expand(rules.benchmark.output.predictions, covariate=EACH["covariate"]),
    output:
        bounds=STAGES / "sensitivity.parquet",
    log:
        LOGS / "sensitivity.log",
    priority: 2
    group:
        RUN.group("decide")
