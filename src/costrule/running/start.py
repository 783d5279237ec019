"""Make the plan of a run: check the config and the data, and find what is damaged."""

import json
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import (
    PARTIAL,
    check_format_version,
    file_hash,
    read_json,
    require_file,
)
from costrule.base.errors import InputError
from costrule.config import checking
from costrule.config.against_data import check_against_data, check_budgets
from costrule.config.settings import Settings
from costrule.readers import limits
from costrule.readers.companions import table_hash
from costrule.running.folder import MANIFEST, Folder, output_files
from costrule.running.graph import FINAL_FILES
from costrule.running.plan import Plan, prepare_key, record_path


def checked_settings(given: Mapping[str, Any], stored_data: bool = False) -> Settings:
    """`stored_data` lets the stored stages stand in for a data file that is gone."""
    settings = checking.check(given)
    if settings.data is None:
        raise InputError(
            "The key data is missing. Add it.\nIt names the table, one row per person."
        )
    if "{" in settings.output or "}" in settings.output:
        raise InputError("output has a brace, which Snakemake reads as a wildcard.\nRename it.")
    data, output = Path(settings.data), Path(settings.output)
    if data.exists() or not stored_data:
        require_file(data)
        limits.enforce(data.name, "bytes when unpacked", data.stat().st_size)
    if data.resolve() in [(output / name).resolve() for name in FINAL_FILES]:
        raise InputError(f"The run would write over its own data, {data}.\nSet another output.")
    manifest = read_json(output / MANIFEST)
    if isinstance(manifest, dict):
        check_format_version(manifest.get("format_version"), output / MANIFEST)
    return settings


def make_plan(settings: Settings, may_write: bool) -> Plan:
    folder, data_hash = Folder(Path(settings.output)), _data_hash(settings)
    known = read_json(record_path(folder, "prepare", prepare_key(settings, data_hash)))
    if not _is_record(known):
        known = _preflight(settings, may_write)
    check_against_data(settings, known["facts"])
    plan = Plan.make(settings, data_hash, known["outputs"], known["facts"])
    if _is_record(phi := plan.record("phi")):
        check_budgets(
            settings.budget, settings.budgets, settings.alpha, phi["facts"]["control_cost"]
        )
    return plan


def _data_hash(settings: Settings) -> str:
    data, folder = Path(settings.data or ""), Folder(Path(settings.output))
    earlier = None if data.exists() else (read_json(folder.plan) or {}).get("data_hash")
    if earlier and record_path(folder, "prepare", prepare_key(settings, earlier)).exists():
        return str(earlier)
    require_file(data)
    return table_hash(data)


def _is_record(document: Any) -> bool:
    return isinstance(document, dict) and {"outputs", "facts"} <= set(document)


def _preflight(settings: Settings, keep: bool) -> dict[str, Any]:
    request = json.dumps({"settings": asdict(settings), "keep": keep})
    command = [sys.executable, "-P", "-m", "costrule.running.preflight"]
    finished = subprocess.run(command, input=request, capture_output=True, text=True, check=False)
    if finished.returncode:
        last = (finished.stderr.strip().splitlines() or [f"status {finished.returncode}"])[-1]
        raise InputError(
            f"Reading {settings.data} stopped abruptly ({last}).\n"
            "The file may be damaged, or too large for the memory that this run may use."
        )
    answer: dict[str, Any] = json.loads(finished.stdout)
    if "error" in answer:
        raise InputError(answer["error"])
    return answer


def damaged_files(plan: Plan) -> dict[Path, Path]:
    """Each file that is not as its job left it, with the record that vouched for it."""
    damaged, root = {}, plan.folder.root
    for name, job in plan.jobs.items():
        path, record = plan.record_path(name), plan.record(name)
        if not _is_record(record):
            if path.exists():
                damaged[path] = path
            continue
        for file in output_files(job):
            if (root / file).is_file() and file_hash(root / file) != record["outputs"].get(file):
                damaged[root / file] = path
        if job.stage == "publish" and (root / MANIFEST).exists() and not read_json(root / MANIFEST):
            damaged[root / MANIFEST] = path
    return damaged


def tidy(plan: Plan) -> None:
    """Remove what killed jobs left half written, and the fits of folds that no longer exist."""
    folder = plan.folder
    leftovers = [
        *folder.root.glob(f".*{PARTIAL}"),
        *(
            p
            for part in ("stages", "records", ".costrule")
            for p in (folder.root / part).rglob(f".*{PARTIAL}")
        ),
        *(path for path in folder.checked.glob("*") if path.name not in plan.prepared.values()),
    ]
    for fit in (folder.root / "stages" / "nuisances").glob("*.parquet"):
        if (name := f"nuisances.{fit.stem}") not in plan.jobs:
            leftovers += [*folder.records.glob(f"{name}.*.json"), folder.logs / f"{name}.log", fit]
    for path in leftovers:
        path.unlink(missing_ok=True)
