"""What the user reads."""

from costrule.running.folder import output_files
from costrule.running.graph import FINAL_FILES


rule summary:
    """The figures over all splits, each person's assignment, and the diagnostics."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures", "covariates", "people"),
        predictions=rules.stack.output.predictions,
        learners=rules.stack.output.weights,
        scores=rules.xi.output.held_out,
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
        estimates=rules.variance.output.estimates,
        records=records_before("summary"),
    output:
        figures=STAGES / "summary/figures.parquet",
        assignments=STAGES / "summary/assignments.parquet",
        diagnostics=STAGES / "summary/diagnostics.parquet",
        record=RUN.record("summary"),
    log:
        RUN.log("summary"),
    threads: RUN.resources.threads("summary")
    resources:
        **RUN.needs("summary"),
    shell:
        RUN.command("summary")


rule evidence:
    """Who is treated, overlap, balance and the benefit by score: what the report shows of groups."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures", "covariates"),
        predictions=rules.stack.output.predictions,
        scores=rules.xi.output.held_out,
        chances=rules.calibrate.output.chances,
        records=records_before("evidence"),
    output:
        evidence=STAGES / "evidence.parquet",
        record=RUN.record("evidence"),
    log:
        RUN.log("evidence"),
    threads: RUN.resources.threads("evidence")
    resources:
        **RUN.needs("evidence"),
    shell:
        RUN.command("evidence")


rule report:
    """The page for the people who decide."""
    group:
        RUN.resources.group("decide")
    input:
        learners=rules.stack.output.weights,
        estimates=rules.variance.output.estimates,
        curve=rules.curve.output.curve,
        saved=rules.deploy.output.saved,
        simple_estimates=rules.deploy.output.simple_estimates,
        figures=rules.summary.output.figures,
        diagnostics=rules.summary.output.diagnostics,
        evidence=rules.evidence.output.evidence,
        records=records_before("report"),
    output:
        page=STAGES / "report.parquet",
        record=RUN.record("report"),
    log:
        RUN.log("report"),
    threads: RUN.resources.threads("report")
    resources:
        **RUN.needs("report"),
    shell:
        RUN.command("report")


rule publish:
    """The final files. `update` keeps the earlier ones until all the new ones are ready."""
    group:
        RUN.resources.group("decide")
    input:
        learners=rules.stack.output.weights,
        estimates=rules.variance.output.estimates,
        curve=rules.curve.output.curve,
        saved=rules.deploy.output.saved,
        simple_estimates=rules.deploy.output.simple_estimates,
        figures=rules.summary.output.figures,
        assignments=rules.summary.output.assignments,
        diagnostics=rules.summary.output.diagnostics,
        page=rules.report.output.page,
        records=records_before("publish"),
    output:
        files=[update(OUTPUT / name) for name in FINAL_FILES],
        manifest=update(OUTPUT / "manifest.json"),
        record=RUN.record("publish"),
    log:
        RUN.log("publish"),
    threads: RUN.resources.threads("publish")
    resources:
        **RUN.needs("publish"),
    shell:
        RUN.command("publish")


# Every record is asked for, so that a stage whose key has changed runs again.
TARGETS = [
    OUTPUT / "manifest.json",
    *(OUTPUT / name for job in RUN.plan.jobs.values() for name in output_files(job)),
    *(RUN.record(job) for job in RUN.plan.jobs),
]
