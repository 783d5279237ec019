"""Files that must stay in step with one another."""

import json
import re
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

from costrule.config import checking
from scripts.docs import generate
from support import ROOT, succeed

DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def test_the_conda_environment_has_the_packages_dependencies():
    listed = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"]
    names = {entry.replace("-base", "") for entry in listed if isinstance(entry, str)}
    from_pip = {each for each in DEPENDENCIES if each.startswith("snakemake")}
    assert names - {"python>=3.11", "pip"} == set(DEPENDENCIES) - from_pip


def test_the_rules_environment_has_all_that_a_job_imports():
    listed = yaml.safe_load((ROOT / "envs" / "stages.yaml").read_text())["dependencies"]
    scheduler = ("click", "pygments", "snakemake", "sqlglot", "tqdm", "xlsxwriter")
    needed = {each for each in DEPENDENCIES if not each.startswith(scheduler)}
    assert {entry.replace("-base", "") for entry in listed} == {"python>=3.11", *needed}


def test_the_lowest_lock_pins_each_lowest_version():
    pins = re.findall(r"^([\w-]+)==([^\s;]+)", (ROOT / "envs" / "lowest.lock").read_text(), re.M)
    for requirement in map(Requirement, DEPENDENCIES):
        (least,) = (
            Version(each.version) for each in requirement.specifier if each.operator == ">="
        )
        lowest = min(Version(version) for name, version in pins if name == requirement.name)
        assert least <= lowest and lowest.release[:2] == (*least.release, 0)[:2]


def test_the_lock_meets_the_dependencies_and_names_no_registry():
    pins = re.findall(r"^([\w-]+)==([^\s;]+)", (ROOT / "envs" / "costrule.lock").read_text(), re.M)
    for requirement in map(Requirement, DEPENDENCIES):
        versions = [version for name, version in pins if name == requirement.name]
        assert versions
        assert all(version in requirement.specifier for version in versions)
    assert not any("://" in path.read_text() for path in (ROOT / "envs").glob("*.lock"))


def test_the_schema_for_editors_is_the_one_that_is_checked():
    stored = json.loads((ROOT / "workflow" / "schemas" / "config.schema.json").read_text())
    assert stored == checking.json_schema()


@pytest.mark.parametrize("page", generate.PAGES)
def test_generated_parts_of_the_docs_are_current(page):
    assert generate.filled(page) == (ROOT / page).read_text(), "Run: make docs"


def test_the_command_and_the_snakefile_import_nothing_heavy():
    modules = "costrule.cli.main, costrule.running.snakefile"
    loaded = succeed(ROOT, sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)")
    assert not {"numpy", "pandas", "pyarrow", "sklearn", "lightgbm"} & set(loaded.stdout.split())
