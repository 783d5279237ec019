"""Results are those of this config, these data and this code, whatever the clock says."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from costrule import InputError
from costrule.artifacts.storage import write_aside
from costrule.cli.flags import Flags
from costrule.running import job, process, start
from support import ENV, QUICK, ROOT, command, run, small_study, snakemake, write_config

pytestmark = pytest.mark.workflow

LIGHT = {"learners": ["ridge"], "budgets": [1.6], "data": "study{1}.csv"}
# As on a file system that keeps whole seconds.
COARSE = """
import os
exact = os.utime
os.utime = lambda path, times=None, **more: exact(path, times and tuple(map(int, times)), **more)
from costrule.cli.main import main
main()
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    small_study(200).to_csv(folder / LIGHT["data"], index=False)
    write_config(folder, **LIGHT)
    run(folder, "-kc2", "--set-threads", "folds=1")
    return folder


@pytest.fixture
def folder(finished, tmp_path, monkeypatch):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def plan_of(**changes):
    return start.make_plan(start.checked_settings({**QUICK, **LIGHT, **changes}))


@pytest.mark.parametrize("ahead", [0, 9 * 3600], ids=["whole seconds", "in the future"])
def test_a_new_budget_is_rebuilt_whatever_the_files_times(folder, ahead):
    for path in folder.rglob("*"):
        os.utime(path, (when := int(time.time()) + ahead, when))
    done = command(
        folder, sys.executable, "-c", COARSE, "run", "config.yaml", "--config", "budget=1.4"
    )
    assert done.returncode == 0, done.stderr
    assert pd.read_parquet(folder / "results" / "summary.parquet")["budget"].item() == 1.4


def test_a_run_that_leaves_old_results_fails(folder):
    blind = COARSE.replace("times and tuple(map(int, times))", "times and (1, 1)")
    done = command(
        folder, sys.executable, "-c", blind, "run", "config.yaml", "--config", "budget=1.4"
    )
    assert done.returncode == 1
    assert "are not those of this config" in done.stderr


def test_data_that_is_swapped_for_its_reading_and_put_back_is_noticed(folder, monkeypatch):
    data, preflight = folder / LIGHT["data"], start._preflight

    def while_swapped(*arguments):
        own = data.read_bytes()
        small_study(200, seed=1).to_csv(data, index=False)
        found = preflight(*arguments)
        data.write_bytes(own)
        return found

    monkeypatch.setattr(start, "_preflight", while_swapped)
    with pytest.raises(InputError, match="changed during the run"):
        plan_of(output="other")


def test_nothing_is_published_once_the_data_has_changed(folder):
    plan = plan_of()
    small_study(200, seed=1).to_csv(folder / LIGHT["data"], index=False)
    with pytest.raises(InputError, match="changed during the run"):
        job.run(plan, plan.jobs["publish"], 1)
    assert plan.record("publish") is None


def test_code_that_changes_and_is_put_back_leaves_no_result(folder, monkeypatch):
    shutil.copytree(ROOT / "src" / "costrule" / "stages", folder / "package" / "stages")
    monkeypatch.setattr("costrule.running.unchanged._PACKAGE", folder / "package")
    plan, source = plan_of(), folder / "package" / "stages" / "phi.py"
    source.write_text(source.read_text())
    with pytest.raises(InputError, match="own code changed during the run"):
        job.run(plan, plan.jobs["phi"], 1)
    assert plan.record("phi") is None


def test_prepare_may_write_its_tables_in_other_bytes(folder, monkeypatch):
    plan = plan_of()
    monkeypatch.setattr("costrule.artifacts.parquet._compression", lambda _: "gzip")
    assert job.run(plan, plan.jobs["prepare"], 1)["outputs"] != plan.prepared
    assert job.run(plan, plan.jobs["folds"], 1)["outputs"]


def test_a_job_whose_run_was_replaced_writes_nothing(folder, monkeypatch):
    plan = plan_of()
    holders = iter(["here 100", "here 200"])
    monkeypatch.setattr("costrule.running.lock.holder", lambda _: next(holders))
    with pytest.raises(Exception, match="belongs to an earlier run"):
        job.run(plan, plan.jobs["folds"], 1)


def at_work(folder, running):
    marks = folder / "results" / ".costrule" / "at_work"
    while running.poll() is None:
        for mark in marks.glob("nuisances.*"):
            return mark.read_text()
        time.sleep(0.05)
    pytest.fail(running.stderr.read())


@pytest.mark.parametrize("end", ["Ctrl-C", "the run is killed", "the job is killed"])
def test_a_long_fit_in_c_ends_with_its_run(tmp_path, end):
    small_study(20_000).to_csv(tmp_path / "study.csv", index=False)
    write_config(tmp_path, learners=[{"svm": {"C": 1e6}}])
    arguments = ["costrule", "run", "config.yaml", "--cores", "1"]
    options = {"cwd": tmp_path, "env": ENV, "text": True, "start_new_session": True}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, **options) as running:
        fitting = at_work(tmp_path, running)
        time.sleep(2.5)  # Past its imports.
        if end == "Ctrl-C":
            os.killpg(running.pid, signal.SIGINT)
        else:
            os.kill(running.pid if "run" in end else int(fitting), signal.SIGKILL)
        said = running.communicate(timeout=120)[1]  # It returns once all have closed the pipe.
    assert not process.is_alive(fitting)
    assert ("was killed, most likely for lack of memory" in said) == ("job" in end)
    assert "shell:" not in said


def test_a_users_own_files_and_a_runs_results_are_never_overwritten(folder):
    (folder / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"has 'summary\.csv', which no run wrote"):
        plan_of(output=".")
    done = command(
        folder,
        "costrule",
        "score",
        "results/rule.json",
        LIGHT["data"],
        "--out",
        "results/estimates.csv",
    )
    assert "would overwrite" in done.stderr


def test_a_rule_whose_folder_is_gone_is_named(folder):
    with pytest.raises(InputError, match="rule is 'gone', but there is no such folder"):
        plan_of(rule="gone", output="other")


def test_a_users_own_slurm_profile_wins(tmp_path, monkeypatch):
    (tmp_path / "snakemake" / "slurm").mkdir(parents=True)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    assert Flags.of(["--profile", "slurm"]).for_snakemake(tmp_path)[:2] == ["--profile", "slurm"]


def test_two_writers_with_one_process_id_do_not_share_a_file(tmp_path):
    first, second = (write_aside(tmp_path / "table", content) for content in (b"1", b"2"))
    assert (first.read_bytes(), second.read_bytes()) == (b"1", b"2")


def test_on_a_node_a_job_uses_the_cores_that_it_asked_for(tmp_path):
    small_study(50_001).to_parquet(tmp_path / "study.parquet")
    write_config(tmp_path, data="study.parquet")
    flags = ("--configfile", "config.yaml", "-n", "--cores", 3, "--mode", "remote")
    assert "threads: 3" in snakemake(tmp_path, "results/stages/nuisances/0.parquet", *flags).stdout


def test_a_first_run_on_data_that_is_dated_tomorrow_finishes(tmp_path):
    small_study(200).to_csv(tmp_path / "study.csv", index=False)
    os.utime(tmp_path / "study.csv", (time.time() + 86_400,) * 2)
    write_config(tmp_path, **LIGHT | {"data": "study.csv"})
    run(tmp_path)
    assert (tmp_path / "results" / "report.html").exists()


def test_a_hard_link_to_the_code_is_no_change(folder, monkeypatch):
    shutil.copytree(ROOT / "src" / "costrule" / "stages", folder / "package" / "stages")
    monkeypatch.setattr("costrule.running.unchanged._PACKAGE", folder / "package")
    plan = plan_of()
    (folder / "link.py").hardlink_to(folder / "package" / "stages" / "phi.py")
    assert job.run(plan, plan.jobs["phi"], 1)["outputs"]
