"""Jobs as forks of the run's server, beside the same jobs on their own."""

import os
import select
import subprocess
import sys
import time

import psutil
import pytest

import costrule
from costrule.running import forking, launch
from support import (
    ENV,
    QUICK,
    assert_folder_equals,
    contents,
    run,
    small_study,
    succeed,
    write_config,
)

pytestmark = [
    pytest.mark.workflow,
    pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has the server."),
]

HOLDER = """
import os, sys
from costrule.running import forking, launch
forking.start()
print(os.environ[launch.SERVER], flush=True)
sys.stdin.read()
"""


@pytest.fixture
def holder():
    """A process that has started a server, as a run does."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **options) as process:
        process.server = process.stdout.readline().strip()
        yield process


def job(folder, server, stage="tmle", **options):
    (key,) = (folder / "results" / ".costrule" / "keys").glob(f"{stage}.*")
    return subprocess.Popen(
        [sys.executable, "-X", "importtime", "-P", launch.__file__, launch.JOB, "1", key],
        cwd=folder,
        env={**os.environ, launch.SERVER: server},
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def ready(finished):
    """The plan of a copied folder still names the original."""
    run(finished, "--dry-run")
    return finished / "results"


@pytest.mark.parametrize("case", ["served", "another session", "no server"])
def test_a_job_writes_the_same_whoever_does_the_work(finished, holder, case):
    before = contents(results := ready(finished))
    (results / "stages" / "tmle" / "gains.parquet").unlink()
    server = "gone" if case == "no server" else holder.server
    command = job(finished, server, start_new_session=case == "another session")
    imports = command.communicate(timeout=60)[1]
    assert command.returncode == 0
    assert ("numpy" in imports) == (case != "served")
    stages = {name: digest for name, digest in before.items() if name.startswith("stages/")}
    assert stages.items() <= contents(results).items()


def test_a_fork_that_fails_fails_its_command(finished, holder):
    (ready(finished) / "stages" / "references.parquet").write_bytes(b"cut short")
    command = job(finished, holder.server)
    command.communicate(timeout=60)
    assert command.returncode == 1
    assert "is damaged" in (finished / "results/.costrule/failures/tmle").read_text()


def wait_for(find):
    for _ in range(6_000):
        if found := find():
            return found
        time.sleep(0.01)
    pytest.fail("It never came.")


def only_child(process):
    return wait_for(psutil.Process(process.pid).children)[0]


@pytest.mark.parametrize("killed", ["command", "fork"])
def test_a_command_and_its_fork_end_together(finished, holder, killed):
    (results := ready(finished)).joinpath("stages/tmle/gains.parquet").unlink()
    (log := results / "logs" / "tmle.log").unlink()
    os.mkfifo(log)  # The job waits here, until somebody reads.
    command = job(finished, holder.server)
    fork = only_child(only_child(holder))
    wait_for(lambda: fork.num_threads() > 1)  # Its second thread starts once it has the job.
    (command if killed == "command" else fork).kill()
    command.communicate(timeout=60)
    assert command.returncode == (-9 if killed == "command" else 137)
    if killed == "command":
        wait_for(lambda: fork.num_threads() == 1)
    reader = os.open(log, os.O_RDONLY | os.O_NONBLOCK)
    holder.communicate(timeout=60)
    os.close(reader)
    assert not (results / "stages/tmle/gains.parquet").exists()


def test_the_server_ends_with_a_run_that_is_killed(holder):
    holder.kill()
    # The server has the other end of this pipe too.
    assert select.select([holder.stdout], [], [], 60)[0]
    assert holder.stdout.read() == ""


def test_a_fork_may_import_what_the_server_left_out(fresh):
    learners = ["lightgbm", "svm"]
    small_study().to_stata(fresh / "study.dta", write_index=False)
    write_config(fresh, data="study.dta", learners=learners)
    run(fresh, "--until", "folds")
    run(fresh, "--forcerun", "prepare")  # This time the job itself reads the file, with pandas.
    expected = costrule.analyze(small_study(), **QUICK, learners=learners)
    assert_folder_equals(fresh / "results", expected)


def test_the_server_can_be_turned_off(finished):
    before = contents(results := finished / "results")
    off = {**ENV, forking.SWITCH: "1", "PYTHONPROFILEIMPORTTIME": "1"}
    again = ("costrule", "run", "config.yaml", "--forcerun", "tmle", "--until", "variance")
    imports = succeed(finished, *again, env=off).stderr.splitlines()
    assert sum(line.endswith(" costrule.artifacts.parquet") for line in imports) == 2  # One a job.
    stages = {name: digest for name, digest in before.items() if name.startswith("stages/")}
    assert stages.items() <= contents(results).items()
