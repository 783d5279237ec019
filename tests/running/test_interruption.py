"""Real processes, real signals, and a disk that fills."""

import contextlib
import os
import resource
import signal
import subprocess
import time

import pytest

import costrule
from support import (
    ENV,
    QUICK,
    assert_folder_equals,
    command,
    contents,
    job_times,
    run,
    small_study,
    write_config,
)

pytestmark = pytest.mark.workflow


@contextlib.contextmanager
def running(folder, until, *flags):
    """A run in a process group of its own, once the job `until` has started."""
    log = folder / "results" / "logs" / f"{until}.log"
    log.unlink(missing_ok=True)
    with subprocess.Popen(
        ["costrule", "run", "config.yaml", "--cores", "1", *flags],
        cwd=folder,
        env=ENV,
        start_new_session=True,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not log.exists():
                assert process.poll() is None, process.stdout.read()
                time.sleep(0.005)
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def fits(folder):
    return {job: time for job, time in job_times(folder / "results").items() if "nuisances" in job}


def test_killed_in_stage_after_stage_it_resumes_to_the_same_numbers(fresh):
    kept = {}
    for stage in ("prepare", "nuisances.1", "effects_fold.0", "tmle", "publish"):
        with running(fresh, stage) as process:
            os.killpg(process.pid, signal.SIGKILL)
        assert kept.items() <= fits(fresh).items()
        kept = fits(fresh)
    run(fresh)
    assert len(kept) == 3
    assert fits(fresh) == kept
    assert not list(fresh.rglob("*.partial"))
    assert_folder_equals(fresh / "results", costrule.analyze(small_study(), **QUICK))


def test_a_second_run_is_refused_another_output_is_not_and_ctrl_c_loses_nothing(finished):
    finals = {
        name: hash_ for name, hash_ in contents(finished / "results").items() if "/" not in name
    }
    with running(finished, "references", "--config", "budget=1.5") as process:
        os.killpg(process.pid, signal.SIGSTOP)
        second = command(finished, "costrule", "run", "config.yaml")
        assert second.returncode == 1
        assert (
            f"already using {finished / 'results'}: it is locked by process {process.pid}"
            in second.stderr
        )
        write_config(finished, "other.yaml", output="other")
        run(finished, "--until", "folds", config="other.yaml")
        os.killpg(process.pid, signal.SIGINT)
        os.killpg(process.pid, signal.SIGCONT)
        said = process.communicate(timeout=120)[0]
    assert process.returncode == 130
    assert said.rstrip().endswith("run the same command again to resume.")
    assert "Traceback" not in said
    assert finals.items() <= contents(finished / "results").items()


def test_a_lock_from_another_machine_is_not_cleared_unasked(finished):
    (finished / "results" / "report.html").unlink()
    (finished / "results" / ".costrule" / "lock").write_text("another-node 1\n")
    assert (
        "locked by a run on another-node"
        in command(finished, "costrule", "run", "config.yaml").stderr
    )
    run(finished, "--unlock")
    run(finished)


def test_a_full_disk_loses_nothing(finished):
    def limit():  # The report is the only larger file. Writing it fails as on a full disk.
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    before = contents(finished / "results")
    done = command(
        finished, "costrule", "run", "config.yaml", "--forcerun", "publish", preexec_fn=limit
    )
    assert done.returncode == 1
    assert "the disk is full" in done.stderr
    assert {k: v for k, v in before.items() if "/" not in k}.items() <= contents(
        finished / "results"
    ).items()
    run(finished)


def test_a_folder_that_cannot_be_written(fresh):
    done = command(fresh, "costrule", "run", "config.yaml", "--config", "output=study.csv/results")
    assert done.returncode == 1
    assert "set output to a folder that you can write" in done.stderr


@pytest.mark.parametrize("name", ["stages/variance/estimates.parquet", "rule.json"])
def test_a_damaged_file_is_named_and_made_again(finished, name):
    path = finished / "results" / name
    whole, old = path.read_bytes(), path.stat()
    path.write_bytes(whole.replace(b"1", b"2"))
    os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
    if name == "rule.json":
        assert command(
            finished, "costrule", "score", "results", "study.csv", "--out", "a.csv"
        ).returncode
    assert f"{name} is damaged" in run(finished).stderr
    assert path.read_bytes() == whole
