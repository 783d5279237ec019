"""What a Snakemake user expects of any workflow."""

import json

import pandas as pd
import pytest

import costrule
from costrule.running.verify import Audit
from support import (
    QUICK,
    ROOT,
    SEVERAL,
    assert_folder_equals,
    command,
    job_times,
    run,
    several_arms,
    small_study,
    snakemake,
    stages_run_since,
    succeed,
    write_config,
)

pytestmark = pytest.mark.workflow


def test_any_file_as_the_target_is_rebuilt_exactly_when_it_is_stale(finished):
    output, target = finished / "results", "results/stages/calibrate/cut.parquet"
    before = job_times(output)
    write_config(finished, budget=1.4)
    assert "Nothing to be done" in snakemake(finished, "-c1", "results/stages/phi.parquet").stderr
    snakemake(finished, "-c1", target)
    assert stages_run_since(output, before) == {"calibrate"}
    assert list(pd.read_parquet(finished / target)["limit"]) == [1.4]
    snakemake(finished, "-c2", "results/report.html")
    assert "a budget of 1.4" in (output / "report.html").read_text()

    summary = snakemake(finished, "--summary").stdout.splitlines()[1:]
    assert len(summary) > 60
    assert {line.rsplit("\t", 2)[1] for line in summary if line} == {"ok"}
    assert "update pending" in snakemake(finished, "--summary", "--config", "seed=1").stdout
    snakemake(finished, "--report", "all.html")
    assert all(
        name in (finished / "all.html").read_text() for name in ("report.html", "estimates.csv")
    )


def test_the_workflow_passes_snakemakes_lint(fresh):
    assert "good condition" in snakemake(fresh, "--lint").stderr


def test_twice_as_a_module_with_several_arms_and_with_a_rule_to_judge(finished):
    several_arms().to_csv(finished / "arms.csv", index=False)
    small_study(seed=1).to_csv(finished / "later.csv", index=False)
    configs = {
        "arms": {
            **SEVERAL,
            "data": "arms.csv",
            "output": "arms",
            "budgets": [0.5],
            "benchmark_covariates": ["z"],
        },
        "later": {
            **QUICK,
            "data": "later.csv",
            "output": "later",
            "rule": "results",
            "groups": ["z"],
        },
    }
    modules = "".join(
        f"module {name}:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {keys!r}\n\nuse "
        f"rule * from {name} as {name}_*\n\n"
        for name, keys in configs.items()
    )
    everything = (
        "rule all:\n    default_target: True\n    input: rules.arms_all.input, "
        "rules.later_all.input\n"
    )
    (finished / "Snakefile").write_text(modules + everything)
    succeed(finished, "snakemake", "-c2")
    keys = {key: value for key, value in configs["arms"].items() if key not in ("data", "output")}
    assert_folder_equals(finished / "arms", costrule.analyze(several_arms(), **keys))
    assert "Nothing to be done" in succeed(finished, "snakemake", "-c2").stderr

    ran = json.loads((finished / "later" / "manifest.json").read_text())["stages"]
    assert not {"effects", "xi", "curve", "tree", "importance"} & set(ran)
    assert [path.name for path in (finished / "later").glob("[ar]*.json")] == ["advice.json"]
    for name in configs:
        assert {each.detail for each in Audit(finished / name).findings(None)} == {"recomputed"}


def test_a_change_to_a_judged_rules_file_is_noticed(finished):
    rule = json.loads((finished / "results" / "rule.json").read_text())
    (finished / "kept.json").write_text(json.dumps(rule))
    write_config(finished, rule="kept.json")
    assert "learned from these very people" in " ".join(run(finished).stdout.split())
    assert not (finished / "results" / "curve.csv").exists()
    rule["options"]["rule"]["policy"]["threshold"] += 0.1
    (finished / "kept.json").write_text(json.dumps(rule))
    assert "no longer the rule" in next(Audit(finished / "results").findings("prepare")).detail
    before = job_times(finished / "results")
    run(finished, "--until", "judge")
    assert stages_run_since(finished / "results", before) == {"prepare", "calibrate"}


@pytest.mark.parametrize("flags", [["--budget", "0.7"], ["--budget=0.7"], ["budget=0.7"]])
def test_a_key_given_as_a_flag_points_to_config(fresh, flags):
    assert "--config budget=0.7" in command(fresh, "costrule", "run", "config.yaml", *flags).stderr


def test_an_output_that_looks_like_a_number(fresh):
    run(fresh, "--until", "prepare", "--config", "output=2024.10")
    assert (fresh / "2024.10" / "stages").is_dir()
    done = command(
        fresh, "snakemake", "-s", ROOT / "Snakefile", "-c1", "--config", "output=2024.10"
    )
    assert "may not be what was typed" in done.stderr
