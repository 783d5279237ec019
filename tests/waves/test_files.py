"""A list of files, through the workflow's jobs, the audit and a stored what-if."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from wave_studies import KEYS, scored_list, trial

import costrule
from costrule.running import job, staleness, start
from costrule.running.scenarios import Scenarios
from costrule.running.stored import StoredRun
from costrule.running.verify import Audit

CONFIG = {key: value for key, value in KEYS.items() if key != "threads"}


def test_files_of_different_formats_give_what_their_frames_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frames = [trial(500, 1).round(4), scored_list(500, 2, baseline=1).round(4)]
    frames[0].to_parquet("trial.parquet")
    frames[1].to_csv("2026.csv", sep=";", decimal=",", index=False)
    config = {**CONFIG, "data": ["trial.parquet", "2026.csv"]}
    plan = replace(start.make_plan(start.checked_settings(config)), given_keys=list(config))
    for each in plan.jobs.values():
        job.run(plan, each, 1)

    expected, root = costrule.analyze(frames, **KEYS), Path("results")
    for table in (pd.read_parquet(root / "waves.parquet"), pd.read_csv(root / "waves.csv")):
        assert table.wave.tolist() == ["trial", "2026"]
        assert table.gain.to_numpy() == pytest.approx(expected.waves.gain.to_numpy())
    for stage in ("prepare", "stack", "waves"):
        assert all(finding.agrees for finding in Audit(root).findings(stage))
    scenarios = Scenarios(StoredRun(root))
    changed = scenarios.under(scenarios.settings_with({"minimize": True}))["waves"]
    assert changed["weight"] == pytest.approx(expected.what_if(minimize=True).waves.weight)
    assert "waves" not in scenarios.under(scenarios.settings_with({"data": ["trial.parquet"]}))

    frames[1].iloc[1:].to_csv("2026.csv", sep=";", decimal=",", index=False)
    assert "prepare" in staleness.due_jobs(start.make_plan(start.checked_settings(config)))


def test_the_same_table_twice_is_refused(tmp_path):
    trial(100, 1).to_csv(file := tmp_path / "trial.csv")
    config = {**CONFIG, "data": [file, file], "output": tmp_path / "results"}
    with pytest.raises(costrule.InputError, match="same table twice"):
        start.make_plan(start.checked_settings(config))
