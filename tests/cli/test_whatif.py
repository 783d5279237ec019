"""`costrule whatif` gives a new run's numbers, and leaves the folder alone."""

import json
import shutil

import pandas as pd
import pytest
from click.testing import CliRunner

import costrule
from costrule.cli.main import main
from costrule.running.declared import STAGES
from costrule.running.scenarios import Scenarios
from costrule.running.stored import StoredRun
from support import FIXTURES, QUICK

pytestmark = pytest.mark.filterwarnings("ignore::costrule.StudyWarning")


def whatif(output, *flags, status=0):
    """What it prints, on one line."""
    done = CliRunner().invoke(
        main, ["whatif", str(output), *map(str, flags)], catch_exceptions=False
    )
    assert done.exit_code == status, done.output
    return " ".join(done.output.split())


def state_of(folder):
    paths = [folder, *folder.rglob("*")]
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in paths}


def new_run(folder, **changes):
    frame = pd.read_csv(folder / "study.csv")
    return costrule.analyze(frame, **QUICK | changes, threads=1)


def assert_tells(said, result):
    plan = result._pipeline["brief"].notes["plan"]
    assert plan["verdict"] in said
    assert all(f"{number} {what} ({more})" in said for number, what, more in plan["figures"])
    assert all(f"{who}: gets {what} ({count})" in said for who, what, count in plan["rows"])


def test_scenarios_are_told_as_new_runs_would_with_no_fit_and_no_write(finished, stages_run):
    before = state_of(finished)
    said = whatif(
        finished / "results",
        *("--config", "budget=1.3", "outcome_value=2"),
        *("--config=prices=0.5", "limits=[{at_most: 0.2}]", "labels={wrong: label}"),
    )
    assert state_of(finished) == before
    assert not [stage for stage in stages_run if STAGES[stage].fits_models]
    assert stages_run.count("options") == 2
    assert_tells(said, new_run(finished))
    assert_tells(said, new_run(finished, budget=1.3, outcome_value=2))
    assert_tells(said, new_run(finished, prices=0.5, limits=[{"at_most": 0.2}]))
    assert "'wrong'" in said.rpartition("New warning")[2]


def test_different_populations_are_put_on_one_scale(finished):
    said = whatif(finished / "results", "--config", "population=70000", "total_budget=91000")
    assert "70,000" not in said
    assert_tells(said, new_run(finished, budget=1.3))


@pytest.mark.parametrize("harm", ["edited", "gone", "other code"])
def test_a_stored_stage_is_used_only_if_it_is_what_a_run_would_compute(finished, harm, stages_run):
    output = finished / "results"
    manifest = json.loads((output / "manifest.json").read_text())
    if harm == "edited":
        shutil.copy(output / "stages/xi/full.parquet", output / "stages/stack/predictions.parquet")
    elif harm == "gone":
        shutil.rmtree(output / "stages")
    elif harm == "other code":
        manifest["stages"]["stack"]["code_hash"] = "another"
        (output / "manifest.json").write_text(json.dumps(manifest))
    scenarios = Scenarios(StoredRun(output))
    options = scenarios.under(scenarios.settings_with({"budget": 1.3}))["options/published"]
    assert "stack" in stages_run
    assert ("nuisances" in stages_run) == (harm == "gone")
    pd.testing.assert_frame_equal(
        pd.DataFrame(options.columns), new_run(finished, budget=1.3).options, check_exact=True
    )


@pytest.mark.parametrize("names_its_keys", [True, False])
def test_a_default_is_not_taken_for_the_users_choice(finished, names_its_keys):
    path = finished / "results" / "manifest.json"
    manifest = json.loads(path.read_text())
    assert set(manifest["given_keys"]) == {*QUICK, "data"}
    if not names_its_keys:
        del manifest["given_keys"]
        path.write_text(json.dumps(manifest))
    changes = {"covariates": ["x", "w"], "propensity": "p", "limits": {"at_most": 0.2}}
    settings = Scenarios(StoredRun(path.parent)).settings_with(changes)
    assert settings.rule_covariates == ("x", "w")
    assert settings.randomized
    assert "unlimited" in settings.references
    assert (settings.folds, settings.repeats) == (2, 1)


def test_data_that_changed_or_moved_is_noticed(finished):
    data, flags = finished / "study.csv", (finished / "results", "--config", "level=0.9")
    moved = data.rename(finished / "moved.csv")
    assert "data is not at" in whatif(*flags, status=1)
    assert "As stored" in whatif(*flags, "--data", moved)
    data.write_text(moved.read_text().replace("1", "2", 1))
    assert "study.csv has changed" in whatif(*flags, status=1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Each scenario needs a --config"),
        ("budget=1", "after a --config of its own"),
        ("--config budget", "Write it as key=value"),
        ("--config budget=1 budget=2", "sets budget twice"),
        ("--config budgte=1", "Did you mean 'budget'"),
        ("--config prices={1:2}", "Put a space after each colon"),
        ("--config output=other", "writes nothing"),
        ("--config data=nowhere.csv", "nowhere.csv"),
        ("--config budget=0.01", "The scenario budget=0.01 cannot be worked out"),
    ],
)
def test_a_slip_is_explained(first_run, flags, message):
    assert message in whatif(first_run[0] / "results", *flags.split(), status=1)


@pytest.mark.parametrize("folder", ["format-1-messy/results", "format-2/check", "format-3/results"])
def test_a_folder_of_an_earlier_release_is_worked_out_again(folder):
    before = state_of(FIXTURES / folder)
    said = whatif(FIXTURES / folder, "--config", "budget=1.5")
    assert "Another version" in said
    assert "budget=1.5" in said
    assert state_of(FIXTURES / folder) == before
