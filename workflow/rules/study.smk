"""A simulation study, in chunks that resume and can go to a cluster."""

from costrule.simulation.snakefile import StudyRun

STUDY = StudyRun.open(workflow, KEYS)
OUTPUT = STUDY.plan.output


rule simulate:
    """Some repetitions of one design, method and size."""
    output:
        runs=OUTPUT / "chunks" / "{chunk}.parquet",
    log:
        OUTPUT / "logs" / "{chunk}.log",
    params:
        specification=STUDY.specification,
    threads: 1
    resources:
        mem_mb=STUDY.mem_mb,
        runtime=STUDY.runtime,
    shell:
        "{STUDY.command} chunk {params.specification:q} {output.runs:q} > {log:q}"


rule summarise:
    """The performance measures with their Monte Carlo errors, and the plot of widths."""
    localrule: True
    input:
        runs=expand(rules.simulate.output.runs, chunk=STUDY.plan.chunks),
    output:
        summary=OUTPUT / "summary.csv",
        widths=OUTPUT / "widths.png",
        stamp=touch(OUTPUT / "records" / f"summary.{STUDY.plan.key}"),
    log:
        OUTPUT / "logs" / "summary.log",
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: 2000 * attempt,
        runtime=lambda wildcards, attempt: 10 * attempt,
    shell:
        "{STUDY.command} summary {OUTPUT:q} {input.runs:q} > {log:q}"


TARGETS = list(rules.summarise.output)
