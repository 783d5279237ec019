"""The real workflow, through Snakemake."""

import json
import os
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

import costrule
from support import (
    QUICK,
    ROOT,
    assert_folder_equals,
    command,
    contents,
    job_times,
    run,
    small_study,
    snakemake,
    stages_run_since,
    succeed,
    write_config,
)

DESIGN_STAGES = {
    *("prepare", "folds", "nuisances", "stack", "xi", "phi", "calibrate", "references", "tmle"),
    "variance",
}


@pytest.mark.lowest
def test_the_workflow_gives_the_numbers_and_the_page_of_the_api(first_run, tmp_path):
    folder, done = first_run
    result = costrule.analyze(small_study(), **QUICK)
    assert_folder_equals(folder / "results", result)
    pd.testing.assert_frame_equal(
        pd.read_csv(folder / "results" / "estimates.csv"), result.estimates
    )
    assert repr(result) in done.stdout
    result.report(tmp_path / "report.html")
    page = (folder / "results" / "report.html").read_text()
    assert (
        page.replace(" The study is study.csv.", "")
        == (tmp_path / "report.html").read_text()
        != page
    )
    assert "profile" not in done.stdout + done.stderr
    for table in (folder / "results").glob("*.parquet"):
        assert len(pd.read_csv(table.with_suffix(".csv"))) == len(pd.read_parquet(table))


def test_every_stage_leaves_a_versioned_file_a_log_and_a_record(first_run):
    output = first_run[0] / "results"
    assert {path.stem for path in (output / "stages").iterdir()} >= DESIGN_STAGES
    for path in output.rglob("*.parquet"):
        assert pq.read_metadata(path).metadata[b"format_version"] == b"4"
        assert pq.read_schema(path).metadata[b"format_version"] == b"4"
    text = (output / "manifest.json").read_text()
    stages = json.loads(text, parse_constant=pytest.fail)["stages"]
    assert {"nuisances.0", "nuisances.1", "nuisances.full", "effects_fold.1"} < set(stages)
    for name, record in stages.items():
        assert record["seconds"] > 0 < record["peak_memory_mb"]
        assert "Wrote" in (output / "logs" / f"{name}.log").read_text()
    assert str(output.parent) not in text


def test_a_second_run_does_nothing_even_after_a_touch(finished):
    before = job_times(finished / "results")
    (finished / "study.csv").touch()
    shutil.rmtree(finished / ".snakemake")
    assert "Nothing to be done" in snakemake(finished, "--cores", "32").stderr
    assert "How sure is this?" in run(finished).stdout
    assert job_times(finished / "results") == before


def test_a_new_budget_and_new_references_fit_nothing_again(finished):
    before = job_times(finished / "results")
    changes = ["budget=1.1", "alpha=0.5", "references=[everybody]", "fixed_rules=guideline"]
    done = snakemake(finished, "--cores", "32", "--config", *changes)
    assert not stages_run_since(finished / "results", before) & {
        "folds",
        "nuisances",
        "stack",
        "effects_fold",
        "tree",
    }
    keys = {"budget": 1.1, "alpha": 0.5, "references": "everybody", "fixed_rules": "guideline"}
    assert_folder_equals(finished / "results", costrule.analyze(small_study(), **{**QUICK, **keys}))
    assert "How sure is this?" in done.stdout


@pytest.mark.workflow
def test_forcing_one_stage_gives_identical_numbers(finished):
    output = finished / "results"
    before, files = job_times(output), contents(output)
    snakemake(finished, "--cores", "1", "--forcerun", "tmle", "--until", "tmle")
    assert stages_run_since(output, before) == {"tmle"}
    (finished / "study.csv").unlink()
    snakemake(finished, "--cores", "2", "--forcerun=tmle")
    assert stages_run_since(output, before) == {
        "tmle",
        "variance",
        "options",
        "outlook",
        "curve",
        "deploy",
        "summary",
        "brief",
        "report",
        "publish",
    }
    assert all(
        hash_ == files[name] for name, hash_ in contents(output).items() if ".parquet" in name
    )


@pytest.mark.workflow
def test_stages_that_write_in_threads_write_the_same_files(finished):
    output = finished / "results"
    files = contents(output)
    shutil.rmtree(output)
    snakemake(finished, "--cores", "4", "--set-threads", "prepare=4", "publish=4", "tmle=4")
    again = contents(output)
    tables = [name for name in files if name.endswith((".parquet", ".csv"))]
    assert len(tables) > 30
    assert [name for name in tables if again[name] != files[name]] == []


@pytest.mark.workflow
def test_new_content_with_the_same_size_and_time_is_noticed(finished):
    data = finished / "study.csv"
    old, frame = data.stat(), small_study()
    frame.loc[[0, 1], "y"] = frame.loc[[1, 0], "y"].to_numpy()
    frame.to_csv(data, index=False)
    os.utime(data, ns=(old.st_atime_ns, old.st_mtime_ns))
    assert data.stat().st_size == old.st_size
    before = job_times(finished / "results")
    run(finished)
    assert "folds" not in stages_run_since(finished / "results", before)
    assert_folder_equals(finished / "results", costrule.analyze(frame, **QUICK))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budgett": 1}, "Did you mean 'budget'?"),
        ({"data": "studie.csv"}, "does not exist. Did you mean 'study.csv'?"),
        ({"cost": "price"}, "no column 'price'"),
        ({"folds": 5, "treatment": "household"}, "If it is a dose"),
        ({"budget": 0.7}, "the estimated cost of treating nobody.\nRaise the budget"),
        ({"budget": None}, "budget is missing"),
    ],
    ids=str,
)
@pytest.mark.workflow
def test_bad_input_leaves_earlier_results_as_they_were(finished, changes, message):
    before = contents(finished / "results")
    write_config(finished, "bad.yaml", **changes)
    if "budget" in changes:  # From the checkout, where the example's keys could leak in.
        shutil.copy(ROOT / "config.yaml", finished)
        done = command(
            finished, "snakemake", "-s", ROOT / "Snakefile", "-c1", "--configfile", "bad.yaml"
        )
    else:
        done = command(finished, "costrule", "run", "bad.yaml")
    assert done.returncode == 1
    assert message in done.stderr
    assert contents(finished / "results") == before


@pytest.mark.workflow
def test_an_error_found_after_fitting_keeps_the_final_results(finished):
    def finals():
        return {
            name: hash_ for name, hash_ in contents(finished / "results").items() if "/" not in name
        }

    before = finals()
    done = command(finished, "costrule", "run", "config.yaml", "--config", "budget=0.7", "seed=1")
    assert done.returncode == 1
    assert done.stderr.rstrip().endswith("only the extra cost of treatment.")
    assert finals() == before


@pytest.mark.lowest
def test_score_equals_predict_without_the_studys_data(finished):
    new = small_study(50, seed=4)[["z", "x"]]
    new.to_csv(finished / "new.csv", index=False, sep=";", decimal=",")
    (finished / "study.csv").unlink()
    result = costrule.analyze(small_study(), **QUICK)
    succeed(finished, "costrule", "score", "results", "new.csv", "--out", "a.parquet")
    scored = pd.read_parquet(finished / "a.parquet")
    pd.testing.assert_frame_equal(scored.drop(columns="row"), result.predict(new), check_exact=True)
    score = ("costrule", "score", "results", "new.csv")
    succeed(finished, *score, "--out", "b.csv", "--simple", "--seed", 3)
    expected = result.predict(new, simple=True, seed=3)
    pd.testing.assert_frame_equal(
        pd.read_csv(finished / "b.csv").drop(columns="row"), expected, check_dtype=False
    )
    badges = [f"{number:04}" for number in range(50, 0, -1)]
    new.assign(badge=badges).to_csv(finished / "new.csv", index=False)
    succeed(finished, *score, "--out", "c.parquet", "--id", "badge")
    assert list(pd.read_parquet(finished / "c.parquet")["badge"]) == badges
    new.assign(note="=1+1", badge=badges).to_csv(finished / "new.csv", index=False)
    done = succeed(
        finished, *score, "--out", "d.xlsx", "--total", 10, "--seed", 1, "--keep", "--rank"
    )
    sheet = pd.read_excel(finished / "d.xlsx", engine="openpyxl", dtype={"badge": object})
    assert (list(sheet["note"]), list(sheet["badge"])) == (["=1+1"] * 50, badges)
    assert list(sheet["x"]) == list(new["x"])
    assert 7 < sheet["treat"] @ sheet["expected_extra_cost"] <= 10
    assert sheet.loc[sheet["treat"] == 1, "rank"].max() == sheet["treat"].sum()
    assert f"The full rule treats {sheet['treat'].sum()} of" in done.stdout
    assert "is a 95% interval" in done.stdout
    refused = command(finished, *score, "--out", "new.csv")
    assert "would overwrite" in refused.stderr
