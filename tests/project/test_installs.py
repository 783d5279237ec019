"""The package, installed outside the checkout. It borrows its dependencies, to stay offline."""

import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

import costrule
from support import ENV, QUICK, ROOT, assert_folder_equals, small_study, succeed

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index", "--quiet")


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.workflow
def test_an_installed_package_runs_in_any_folder(source, fresh, tmp_path):
    project, home = tmp_path / "project", tmp_path / "an environment"
    for name in ("src", "workflow", "profiles", "envs"):
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "README.md", "config.yaml"):
        shutil.copy(ROOT / name, project)
    venv.create(home, symlinks=True)
    (site,) = home.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    if source == "wheel":
        succeed(tmp_path, *PIP, "wheel", *OFFLINE, project)
        (target,) = tmp_path.glob("*.whl")
    else:
        identity = (
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.org",
            "-c",
            "commit.gpgsign=false",
        )
        for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
            succeed(project, "git", *arguments)
        target = f"git+{project.as_uri()}"
    succeed(
        tmp_path,
        home / "bin" / "python",
        *PIP[1:],
        "install",
        *OFFLINE,
        "--ignore-installed",
        target,
    )
    shutil.rmtree(project)

    where = succeed(
        fresh, home / "bin" / "python", "-c", "import costrule; print(costrule.__file__)"
    )
    assert Path(where.stdout.strip()).is_relative_to(site)
    succeed(
        fresh, home / "bin" / "costrule", "run", "config.yaml", env={**ENV, "PATH": "/usr/bin:/bin"}
    )
    assert_folder_equals(fresh / "results", costrule.analyze(small_study(), **QUICK))
