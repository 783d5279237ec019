"""From scores to gains with intervals: steps 2 to 4 of the paper."""


rule phi:
    """One-step estimate of the cost of treating nobody."""
    group:
        RUN.resources.group("combine")
    input:
        **prepared("arms", "measures"),
        predictions=rules.stack.output.predictions,
        records=records_before("phi"),
    output:
        phi=STAGES / "phi.parquet",
        record=RUN.record("phi"),
    log:
        RUN.log("phi"),
    threads: RUN.resources.threads("phi")
    resources:
        **RUN.needs("phi"),
    shell:
        RUN.command("phi")


rule calibrate:
    """k_n, the threshold and the rule."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures"),
        predictions=rules.stack.output.predictions,
        scores=rules.xi.output.held_out,
        full_scores=rules.xi.output.full,
        phi=rules.phi.output.phi,
        records=records_before("calibrate"),
    output:
        chances=STAGES / "calibrate/rule.parquet",
        cut=STAGES / "calibrate/cut.parquet",
        record=RUN.record("calibrate"),
    log:
        RUN.log("calibrate"),
    threads: RUN.resources.threads("calibrate")
    resources:
        **RUN.needs("calibrate"),
    shell:
        RUN.command("calibrate")


rule references:
    """Each reference rule, with the targeted cost model for random allocation."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures", "fixed_rules"),
        predictions=rules.stack.output.predictions,
        cut=rules.calibrate.output.cut,
        records=records_before("references"),
    output:
        references=STAGES / "references.parquet",
        record=RUN.record("references"),
    log:
        RUN.log("references"),
    threads: RUN.resources.threads("references")
    resources:
        **RUN.needs("references"),
    shell:
        RUN.command("references")


rule tmle:
    """Targeted predictions and the gains."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures"),
        predictions=rules.stack.output.predictions,
        chances=rules.calibrate.output.chances,
        references=rules.references.output.references,
        records=records_before("tmle"),
    output:
        predictions=STAGES / "tmle/predictions.parquet",
        gains=STAGES / "tmle/gains.parquet",
        record=RUN.record("tmle"),
    log:
        RUN.log("tmle"),
    threads: RUN.resources.threads("tmle")
    resources:
        **RUN.needs("tmle"),
    shell:
        RUN.command("tmle")


rule variance:
    """Influence values per row, standard errors and intervals."""
    group:
        RUN.resources.group("decide")
    input:
        **prepared("arms", "measures"),
        predictions=rules.stack.output.predictions,
        chances=rules.calibrate.output.chances,
        cut=rules.calibrate.output.cut,
        references=rules.references.output.references,
        targeted=rules.tmle.output.predictions,
        gains=rules.tmle.output.gains,
        records=records_before("variance"),
    output:
        influence=STAGES / "variance/influence.parquet",
        limits=STAGES / "variance/limits.parquet",
        estimates=STAGES / "variance/estimates.parquet",
        record=RUN.record("variance"),
    log:
        RUN.log("variance"),
    threads: RUN.resources.threads("variance")
    resources:
        **RUN.needs("variance"),
    shell:
        RUN.command("variance")
