"""The parts of the docs that follow from the code, each as Markdown."""

from dataclasses import MISSING

from costrule.config import checking
from costrule.config.settings import KEYS
from costrule.learners.catalogue import PARAMETERS
from costrule.readers.limits import LIMITS
from costrule.running.declared import STAGES
from costrule.running.graph import jobs_of


def markdown(header, rows):
    lines = [header, *rows]
    first, *others = ("| " + " | ".join(map(str, line)) + " |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *others])


def _yaml(value):
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_yaml, value))}]"
    return str(value).lower() if isinstance(value, bool) or value is None else str(value)


def config_keys():
    rows, purpose = [], None
    for key in KEYS.values():
        if purpose != (purpose := key.metadata["purpose"]):
            rows.append((f"**{purpose}**", ""))
        default = "" if key.default in (None, (), MISSING) else f" Default: `{_yaml(key.default)}`."
        rows.append((f"`{key.name}`", key.metadata["description"] + default))
    return markdown(["key", "meaning"], rows)


def learner_parameters():
    rows = [
        (f"`{name}`", ", ".join(f"`{key}: {_yaml(each.default)}`" for key, each in known.items()))
        for name, known in PARAMETERS.items()
    ]
    return markdown(["learner", "parameters, with their defaults"], rows)


def limits():
    return markdown(["what", "at most"], [(what, f"{most:,}") for what, most in LIMITS.items()])


def stages():
    when = {
        None: "",
        "learning": "No `rule` is judged",
        "censored": "`follow_up` is set",
        "waves": "`wave` is set",
        "target": "`target` is set",
    }
    rows = [
        (f"`{stage.name}`", stage.purpose, stage.per or "", when[stage.only_when])
        for stage in STAGES.values()
    ]
    return markdown(("stage", "makes", "a job for each", "only if"), rows)


def rule_graph():
    settings = checking.check(
        {
            "treatment": "t",
            "cost": "c",
            "outcome": "y",
            "covariates": "x",
            "budget": 1,
            "benchmark_covariates": "x",
        }
    )
    facts = {"rows": 1000, "arms": {"names": ["0", "1"], "values": ["0", "1"]}, "suspect": False}
    jobs = jobs_of(settings, facts).values()
    maker = {artifact: job.stage for job in jobs for artifact in job.outputs.values()}
    parents = {job.stage: {maker[name] for name in job.input_artifacts} for job in jobs}

    def ancestors(stage):
        return {far for near in parents.get(stage, ()) for far in (near, *ancestors(near))}

    edges = [
        f"    {parent}-->{stage}"
        for stage, direct in parents.items()
        for parent in sorted(direct - {far for near in direct for far in ancestors(near)})
    ]
    return "\n".join(["```mermaid", "flowchart LR", *edges, "```"])
