import shutil

import pytest

from costrule.running.graph import Job
from support import run, small_study, write_config


@pytest.fixture
def study():
    return small_study()


@pytest.fixture
def fresh(tmp_path):
    """A folder, with a space in its name, that holds a study and its config."""
    folder = tmp_path / "my study"
    folder.mkdir()
    small_study().to_csv(folder / "study.csv", index=False)
    write_config(folder)
    return folder


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first run")
    small_study().to_csv(folder / "study.csv", index=False)
    write_config(folder)
    return folder, run(folder)


@pytest.fixture
def finished(first_run, tmp_path):
    """The same folder after a run, for a test to change."""
    return shutil.copytree(first_run[0], tmp_path / "my study")


@pytest.fixture
def stages_run(monkeypatch):
    """The stages that run in this process from now on, in their order."""
    stages, call = [], Job.call
    monkeypatch.setattr(
        Job, "call", lambda job, *given: stages.append(job.stage) or call(job, *given)
    )
    return stages
