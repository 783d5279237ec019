"""The plan of this run, what all stages share, and what happens at the start and the end."""

from costrule.running.snakefile import Run

# On a cluster, the cores are one job's share, and not the run's.
RUN = Run.open(
    KEYS, lambda: None if workflow.remote_exec or workflow.non_local_exec else workflow.cores
)
OUTPUT = RUN.plan.folder.root
STAGES = OUTPUT / "stages"
LOGS = RUN.plan.folder.logs
EACH = RUN.wildcards
JUDGES = RUN.plan.settings.rule is not None
CENSORED = RUN.plan.settings.follow_up is not None
HAS_WAVES = bool(RUN.plan.settings.wave)
HAS_TARGET = RUN.plan.settings.target is not None


rule _stage:
    """A job calls its stage's function on the inputs that its rule names."""
    log:
        LOGS / "stage.log",
    conda:
        "../../envs/stages.yaml"
    threads: RUN.threads
    resources:
        mem_mb=RUN.mem_mb,
        runtime=RUN.runtime,
    shell:
        RUN.command


# Snakemake does not rename local rules in a module, so there the parent chooses them.
if not IS_MODULE:
    workflow.localrules(*RUN.local_stages)


onstart:
    RUN.begin()


onsuccess:
    RUN.succeed()


onerror:
    RUN.fail()
