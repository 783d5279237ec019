"""Write the rule files from the declared stages: `make rules`."""

from pathlib import Path

from costrule.running.declared import MERGED_INTO, STAGES, TOPICS
from costrule.running.stage import Instead, Optional, Some

RULES = Path(__file__).parent / "rules"
MAKERS = {
    artifact: (stage, name) for stage in STAGES.values() for name, artifact in stage.outputs.items()
}
NOTICE = "`make rules` writes this file from src/costrule/running/declared.py."
# For a kind of run, the flag in common.smk that says whether this is one.
FLAGS = {"censored": "CENSORED", "waves": "HAS_WAVES", "target": "HAS_TARGET"}
# These two stages touch files outside stages/.
FURTHER_INPUTS = {"prepare": ["data=RUN.data"]}
FURTHER_OUTPUTS = {
    "prepare": ["done=touch(RUN.prepared)"],
    "publish": [
        "[update(file) for file in RUN.other_final_files]",
        'estimates=report(update(OUTPUT / "estimates.csv"), category="Results")',
        'page=report(update(OUTPUT / "report.html"), category="Results")',
    ],
}


def _input(wanted):
    if isinstance(wanted, Instead):
        return f"{_input(wanted.artifact)} if {FLAGS[wanted.when]} else {_input(wanted.otherwise)}"
    if isinstance(wanted, Optional) and (kind := MAKERS[wanted.artifact][0].only_when) in FLAGS:
        return f"{_input(wanted.artifact)} if {FLAGS[kind]} else []"
    if isinstance(wanted, Optional):
        return f"[] if JUDGES else {_input(wanted.artifact)}"
    maker, name = MAKERS[wanted.artifact if isinstance(wanted, Some) else wanted]
    file = f"rules.{maker.name}.output.{name}"
    if maker.per:
        among = wanted.among if isinstance(wanted, Some) else maker.per
        return f'expand({file}, {maker.per}=EACH["{among}"])'
    # A job's key covers the content of the prepared tables, so their age is ignored.
    return f"ancient({file})" if maker.name == "prepare" else file


def _rule(stage):
    job = f"{stage.name}.{{{stage.per}}}" if stage.per else stage.name
    inputs = [f"{name}={_input(wanted)}" for name, wanted in stage.inputs.items()]
    outputs = [f'{name}=STAGES / "{file}.parquet"' for name, file in stage.outputs.items()]
    listed = {
        "input": [f'RUN.key("{job}")', *inputs, *FURTHER_INPUTS.get(stage.name, ())],
        "output": [*outputs, *FURTHER_OUTPUTS.get(stage.name, ())],
        "log": [f'LOGS / "{job}.log"'],
    }
    lines = [f"# {stage.purpose}", f"use rule _stage as {stage.name} with:"]
    for directive, items in listed.items():
        lines += [f"    {directive}:", *(f"        {item}," for item in items)]
    if stage.priority:
        lines.append(f"    priority: {stage.priority}")
    if stage.group:
        lines += ["    group:", f'        RUN.group("{stage.group}")']
    return "\n".join(lines)


def _earlier_name(name, stage):
    files = f"rules.{stage}.output"
    return f"# It is now part of {stage}.\nrule {name}:\n    input:\n        {files},"


def rule_files():
    """Each file's path and text."""
    topics = {topic: (heading, map(_rule, stages)) for topic, (heading, stages) in TOPICS.items()}
    earlier = [_earlier_name(*each) for each in MERGED_INTO.items()]
    topics["earlier"] = "The stages of earlier releases, which still work as targets.", earlier
    return {
        RULES / f"{topic}.smk": "\n\n\n".join([f'"""{heading}\n\n{NOTICE}\n"""', *rules]) + "\n"
        for topic, (heading, rules) in topics.items()
    }


if __name__ == "__main__":
    for path, text in rule_files().items():
        path.write_text(text, encoding="utf-8")
