"""The plan of this run, and what happens at its start and its end."""

from costrule.running.snakefile import open_run

RUN = open_run(workflow, KEYS)
OUTPUT = RUN.plan.folder.root
STAGES = OUTPUT / "stages"
FOLDS = [*range(RUN.plan.settings.fold_count), "full"]


def prepared(*parts):
    """Tables of `prepare`. A stage's record is keyed by their content, so their age is ignored."""
    return {part: ancient(rules.prepare.output[part]) for part in parts}


def records_before(stage):
    """The records that vouch for a stage's inputs."""
    return [*RUN.upstream(stage), *(ancient(record) for record in RUN.prepare_if_due(stage))]


onstart:
    RUN.begin()


onsuccess:
    RUN.succeed()


onerror:
    RUN.fail()


if RUN.resources.is_small:

    localrules:
        prepare, folds, stack, phi, calibrate, references, tmle, variance,
        curve, tree, deploy, summary, evidence, report, publish
