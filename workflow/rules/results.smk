"""What the user reads.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The advice and the four questions, in words.
use rule _stage as brief with:
    input:
        RUN.key("brief"),
        summary=rules.advice.output.summary,
        diagnostics=rules.summary.output.diagnostics,
        estimates=rules.variance.output.estimates,
        options=rules.advice.output.options,
        sensitivity=rules.sensitivity.output.bounds,
        limits=rules.limits.output.limits,
        saved=[] if JUDGES else rules.deploy.output.saved,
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
        measures=rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        covariates=ancient(rules.prepare.output.covariates),
        follow_up=ancient(rules.prepare.output.follow_up),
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
        options=rules.advice.output.options,
        acceptability=rules.advice.output.acceptability,
        sensitivity=rules.sensitivity.output.bounds,
        curve=[] if JUDGES else rules.curve.output.drawn,
        importance=[] if JUDGES else rules.importance.output.importance,
        evidence=rules.evidence.output.evidence,
    output:
        figures=STAGES / "figures.parquet",
    log:
        LOGS / "figures.log",
    priority: 2
    group:
        RUN.group("publish")


# The page.
use rule _stage as report with:
    input:
        RUN.key("report"),
        brief=rules.brief.output.brief,
        summary=rules.advice.output.summary,
        diagnostics=rules.summary.output.diagnostics,
        estimates=rules.variance.output.estimates,
        options=rules.advice.output.options,
        groups=rules.groups.output.groups,
        curve=[] if JUDGES else rules.curve.output.drawn,
        learners=rules.stack.output.weights,
        importance=[] if JUDGES else rules.importance.output.importance,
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
        summary=rules.advice.output.summary,
        assignments=rules.summary.output.assignments,
        curve=[] if JUDGES else rules.curve.output.curve,
        simple_estimates=[] if JUDGES else rules.simple.output.estimates,
        learners=rules.stack.output.weights,
        diagnostics=rules.summary.output.diagnostics,
        options=rules.advice.output.published,
        sensitivity=rules.sensitivity.output.bounds,
        groups=rules.groups.output.groups,
        draws=rules.advice.output.draws,
        limits=rules.limits.output.limits,
        importance=[] if JUDGES else rules.importance.output.importance,
        saved=rules.keep.output.saved if JUDGES else rules.deploy.output.saved,
        page=rules.report.output.page,
    output:
        [update(file) for file in RUN.other_final_files],
        estimates=report(update(OUTPUT / "estimates.csv"), category="Results"),
        page=report(update(OUTPUT / "report.html"), category="Results"),
    log:
        LOGS / "publish.log",
    group:
        RUN.group("publish")
