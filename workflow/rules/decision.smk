"""What another budget would buy, and the rule to deploy."""


rule curve:
    """The gains at other budgets, with their band."""
    input:
        **prepared("arms", "measures", "fixed_rules"),
        predictions=rules.stack.output.predictions,
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        phi=rules.phi.output.phi,
        records=records_before("curve"),
    output:
        curve=STAGES / "curve.parquet",
        record=RUN.record("curve"),
    log:
        RUN.log("curve"),
    priority: 1  # It is the longest of the jobs that can start together.
    threads: RUN.resources.threads("curve")
    resources:
        **RUN.needs("curve"),
    shell:
        RUN.command("curve")


rule deploy:
    """The rule to deploy and its readable version, each with its cut."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures", "fixed_rules"),
        predictions=rules.stack.output.predictions,
        full_scores=rules.xi.output.full,
        phi=rules.phi.output.phi,
        cut=rules.calibrate.output.cut,
        tree_scores=rules.tree.output.held_out,
        full_tree=rules.tree.output.full,
        records=records_before("deploy"),
    output:
        saved=STAGES / "deploy/saved.parquet",
        simple_estimates=STAGES / "deploy/simple_estimates.parquet",
        record=RUN.record("deploy"),
    log:
        RUN.log("deploy"),
    threads: RUN.resources.threads("deploy")
    resources:
        **RUN.needs("deploy"),
    shell:
        RUN.command("deploy")
