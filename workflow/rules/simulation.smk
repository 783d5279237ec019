"""A simulation, in chunks that resume and can go to a cluster."""

from costrule.simulation.snakefile import Simulation

SIMULATION = Simulation.open(KEYS)
OUTPUT = SIMULATION.plan.output


rule simulate:
    """Some repetitions of one design, method and size."""
    output:
        runs=OUTPUT / "chunks" / "{chunk}.parquet",
    log:
        OUTPUT / "logs" / "{chunk}.log",
    params:
        specification=SIMULATION.specification,
    conda:
        "../../envs/stages.yaml"
    threads: 1
    resources:
        mem_mb=SIMULATION.mem_mb,
        runtime=SIMULATION.runtime,
    shell:
        SIMULATION.command("chunk {params.specification:q} {output.runs:q} > {log:q}")


rule summarise:
    """The performance measures with their Monte Carlo errors, and the plot of widths."""
    localrule: True
    input:
        runs=expand(rules.simulate.output.runs, chunk=SIMULATION.plan.chunks),
    output:
        summary=OUTPUT / "summary.csv",
        widths=OUTPUT / "widths.png",
        stamp=touch(OUTPUT / "records" / f"summary.{SIMULATION.plan.key}"),
    log:
        OUTPUT / "logs" / "summary.log",
    conda:
        "../../envs/stages.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: 2000 * attempt,
        runtime=lambda wildcards, attempt: 10 * attempt,
    shell:
        SIMULATION.command("summary {output.summary:q} {input.runs:q} > {log:q}")


onstart:
    SIMULATION.begin()


TARGETS = list(rules.summarise.output)
