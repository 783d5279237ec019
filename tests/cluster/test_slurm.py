import json
import re
import shutil
import subprocess
import time

import pandas as pd
import pytest

from support import FINAL_TABLES, ROOT, run, small_study, succeed, write_config

pytestmark = pytest.mark.cluster
# This SLURM keeps no accounts, so Snakemake must ask squeue.
FLAGS = (
    *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"),
    *("--seconds-between-status-checks", "2"),
)


def finished_jobs(listing):
    jobs = (dict(re.findall(r"(\w+)=(\S*)", line)) for line in listing.read_text().splitlines())
    return {job["JobId"]: job for job in jobs}


def stages(output):
    return json.loads((output / "manifest.json").read_text())["stages"]


def cancel_a_fit(process, env):
    while process.poll() is None:
        queue = succeed(ROOT, "squeue", "--noheader", "--format=%i %k", env=env).stdout
        if fit := re.search(r"^(\d+) rule_nuisances_wildcards_(\w+)", queue, re.M):
            succeed(ROOT, "scancel", fit[1], env=env)
            return fit[1], fit[2]
        time.sleep(0.2)
    return None


def test_slurm_runs_the_fits_retries_a_cancelled_one_and_gives_the_local_numbers(slurm, tmp_path):
    env, listing = slurm
    shutil.copytree(ROOT / "data", tmp_path / "data")
    shutil.copy(ROOT / "config.yaml", tmp_path)
    arguments = ["costrule", "run", "config.yaml", "--profile", "slurm", *FLAGS]
    with (
        (tmp_path / "said").open("w") as said,
        subprocess.Popen(arguments, cwd=tmp_path, env=env, stdout=said, stderr=said) as process,
    ):
        try:
            cancelled = cancel_a_fit(process, env)
            process.wait(600)
        finally:
            process.kill()
    assert process.returncode == 0, (tmp_path / "said").read_text()

    records, jobs = stages(tmp_path / "results"), finished_jobs(listing)
    fits = {name: record["slurm_job_id"] for name, record in records.items() if "nuisances" in name}
    assert len(set(fits.values())) == 6
    assert all(jobs[job]["JobState"] == "COMPLETED" for job in fits.values())
    assert records["tmle"]["slurm_job_id"] is None
    first, retry = jobs[cancelled[0]], jobs[fits[f"nuisances.{cancelled[1]}"]]
    assert first["JobState"] == "CANCELLED"
    assert int(retry["TimeLimit"]) > int(first["TimeLimit"])

    run(tmp_path, "--config", "output=local")
    for name in (*FINAL_TABLES, "summary"):
        there, here = (
            pd.read_parquet(tmp_path / o / f"{name}.parquet") for o in ("results", "local")
        )
        pd.testing.assert_frame_equal(there, here, check_exact=True)


def test_a_large_study_groups_its_light_stages_from_the_checkout(slurm, tmp_path):
    small_study(200_001).to_parquet(tmp_path / "study.parquet")
    write_config(
        tmp_path, data="study.parquet", learners="glm", effect_learner="plugin", budgets=[1.5]
    )
    profile = ROOT / "workflow" / "profiles" / "slurm"
    succeed(
        tmp_path, "snakemake", "-s", ROOT / "Snakefile", "--profile", profile, *FLAGS, env=slurm[0]
    )
    records = stages(tmp_path / "results")
    (job,) = {records[name]["slurm_job_id"] for name in ("calibrate", "tmle", "variance")}
    jobs = finished_jobs(slurm[1])
    assert jobs[job]["ProcCnt"] == "2"  # At most two run side by side, such as tree and calibrate.
    assert jobs[records["nuisances.0"]["slurm_job_id"]]["ProcCnt"] == "3"
