"""What the user reads.

`make rules` writes this file from src/costrule/running/declared.py.
"""


# The first page and the analyst's findings, in words.
use rule _stage as brief with:
    input:
        RUN.key("brief"),
        summary=rules.options.output.summary,
        diagnostics=rules.summary.output.diagnostics,
        estimates=rules.variance.output.estimates,
        options=rules.options.output.options,
        sensitivity=rules.options.output.sensitivity,
        outcomes=rules.options.output.outcomes,
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        scope=ancient(rules.prepare.output.limits),
        resources=expand(rules.resource.output.resource, resource=EACH["limited"]),
        signals=rules.options.output.signals,
        saved=rules.deploy.output.saved,
        covariates=ancient(rules.prepare.output.covariates),
        fixed_rules=ancient(rules.prepare.output.fixed_rules),
        uses=rules.options.output.limits,
    output:
        brief=STAGES / "brief.parquet",
    log:
        LOGS / "brief.log",
    group:
        RUN.group("publish")


# The page, with its drawings and what it shows about groups of people.
use rule _stage as report with:
    input:
        RUN.key("report"),
        summary=rules.options.output.summary,
        diagnostics=rules.summary.output.diagnostics,
        estimates=rules.variance.output.estimates,
        options=rules.options.output.options,
        sensitivity=rules.options.output.sensitivity,
        outcomes=rules.options.output.outcomes,
        arms=ancient(rules.prepare.output.arms),
        measures=rules.balance.output.measures if HAS_TARGET else rules.uncensored.output.measures if CENSORED else ancient(rules.prepare.output.measures),
        predictions=rules.stack.output.predictions,
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
        standing=rules.balance.output.standing if HAS_TARGET else [],
        brief=rules.brief.output.brief,
        outlook=[] if JUDGES else rules.outlook.output.outlook,
        waves=rules.waves.output.waves if HAS_WAVES else [],
        acceptability=rules.options.output.acceptability,
        groups=rules.options.output.groups,
        curve=[] if JUDGES else rules.curve.output.drawn,
        importance=[] if JUDGES else rules.importance.output.importance,
        learners=rules.stack.output.weights,
        covariates=ancient(rules.prepare.output.covariates),
        follow_up=ancient(rules.prepare.output.follow_up),
        scores=[] if JUDGES else rules.xi.output.held_out,
    output:
        evidence=STAGES / "evidence.parquet",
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
        summary=rules.options.output.summary,
        assignments=rules.summary.output.assignments,
        curve=[] if JUDGES else rules.curve.output.curve,
        simple_estimates=rules.options.output.simple_estimates,
        learners=rules.stack.output.weights,
        diagnostics=rules.summary.output.diagnostics,
        options=rules.options.output.published,
        sensitivity=rules.options.output.sensitivity,
        groups=rules.options.output.groups,
        draws=rules.options.output.draws,
        limits=rules.options.output.limits,
        importance=[] if JUDGES else rules.importance.output.importance,
        waves=rules.waves.output.waves if HAS_WAVES else [],
        outcomes=rules.options.output.outcomes,
        saved=rules.deploy.output.saved,
        page=rules.report.output.page,
    output:
        [update(file) for file in RUN.other_final_files],
        estimates=report(update(OUTPUT / "estimates.csv"), category="Results"),
        page=report(update(OUTPUT / "report.html"), category="Results"),
    log:
        LOGS / "publish.log",
    group:
        RUN.group("publish")
