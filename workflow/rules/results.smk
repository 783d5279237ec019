"""What the user reads.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The numbers over all splits, each person's assignment, and the diagnostics.
use rule _stage as summary with:
    input:
        RUN.key("summary"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        people=ancient(rules.prepare.output.people),
        judged=ancient(rules.prepare.output.judged),
        folds=rules.folds.output.folds,
        learners=rules.stack.output.weights,
        scores=[] if JUDGES else rules.xi.output.held_out,
        area=[] if JUDGES else rules.area.output.area,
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
    group:
        RUN.group("decide")


# The four questions, answered in words.
use rule _stage as brief with:
    input:
        RUN.key("brief"),
        summary=rules.summary.output.numbers,
        diagnostics=rules.summary.output.diagnostics,
        estimates=rules.variance.output.estimates,
        options=rules.options.output.options,
        sensitivity=rules.sensitivity.output.bounds,
        saved=[] if JUDGES else rules.deploy.output.saved,
        simple_estimates=[] if JUDGES else rules.deploy.output.simple_estimates,
    output:
        brief=STAGES / "brief.parquet",
    log:
        LOGS / "brief.log",
    group:
        RUN.group("publish")


# What the report shows about groups of people.
use rule _stage as evidence with:
    input:
        RUN.key("evidence"),
        arms=ancient(rules.prepare.output.arms),
        measures=ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        scores=[] if JUDGES else rules.xi.output.held_out,
        chances=rules.judge.output.chances if JUDGES else rules.calibrate.output.chances,
    output:
        evidence=STAGES / "evidence.parquet",
    log:
        LOGS / "evidence.log",
    priority: 1
    group:
        RUN.group("decide")


# The report's drawings.
use rule _stage as figures with:
    input:
        RUN.key("figures"),
        cut=rules.judge.output.cut if JUDGES else rules.calibrate.output.cut,
        estimates=rules.variance.output.estimates,
        options=rules.options.output.options,
        acceptability=rules.options.output.acceptability,
        sensitivity=rules.sensitivity.output.bounds,
        curve=[] if JUDGES else rules.curve.output.drawn,
        evidence=rules.evidence.output.evidence,
    output:
        figures=STAGES / "figures.parquet",
    log:
        LOGS / "figures.log",
    priority: 1
    group:
        RUN.group("publish")


# The page.
use rule _stage as report with:
    input:
        RUN.key("report"),
        brief=rules.brief.output.brief,
        summary=rules.summary.output.numbers,
        diagnostics=rules.summary.output.diagnostics,
        estimates=rules.variance.output.estimates,
        options=rules.options.output.options,
        groups=rules.options.output.groups,
        curve=[] if JUDGES else rules.curve.output.drawn,
        learners=rules.stack.output.weights,
        evidence=rules.evidence.output.evidence,
        figures=rules.figures.output.figures,
    output:
        page=STAGES / "report.parquet",
    log:
        LOGS / "report.log",
    group:
        RUN.group("publish")


# The final files, which are replaced together. Each table has a CSV beside it.
use rule _stage as publish with:
    input:
        RUN.key("publish"),
        estimates=rules.variance.output.estimates,
        summary=rules.summary.output.numbers,
        assignments=rules.summary.output.assignments,
        curve=[] if JUDGES else rules.curve.output.curve,
        simple_estimates=[] if JUDGES else rules.deploy.output.simple_estimates,
        learners=rules.stack.output.weights,
        diagnostics=rules.summary.output.diagnostics,
        options=rules.options.output.options,
        sensitivity=rules.sensitivity.output.bounds,
        groups=rules.options.output.groups,
        saved=[] if JUDGES else rules.deploy.output.saved,
        page=rules.report.output.page,
    output:
        [update(file) for file in RUN.other_final_files],
        estimates=report(update(OUTPUT / "estimates.csv"), category="Results"),
        page=report(update(OUTPUT / "report.html"), category="Results"),
    log:
        LOGS / "publish.log",
    group:
        RUN.group("publish")
