"""Make the plan of a run: check the config and the data, before any job starts."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import (
    MANIFEST,
    PARTIAL,
    check_format_version,
    file_hash,
    read_json,
    write_whole,
)
from costrule.base.errors import InputError, listing
from costrule.config.against_data import check_against_data
from costrule.config.reach import check_budgets
from costrule.config.settings import Settings
from costrule.policy.saved import saved_rule_at
from costrule.readers import limits
from costrule.readers.companions import require_table
from costrule.running import launch, preflight, unchanged
from costrule.running.data import all_exist, data_hash, files_named
from costrule.running.folder import FINAL_FILES, Folder, output_files
from costrule.running.plan import Plan, as_record, prepare_key
from costrule.running.target import settings_of, target_hash

# Another process, such as a dry run, may still be using what it wrote this recently.
_SECONDS_KEPT = 3_600
_MOST_THREADS = 4


def checked_settings(given: Mapping[str, Any]) -> Settings:
    settings = settings_of(given)
    if settings.data is None:
        raise InputError(
            "The key data is missing. Add it.\nIt names the table, one row per person."
        )
    if "{" in settings.output or "}" in settings.output:
        raise InputError("output has a brace, which Snakemake reads as a wildcard.\nRename it.")
    data, output = files_named(settings.data), Path(settings.output)
    written = [(output / name).resolve() for name in (".", *FINAL_FILES)]
    read = [*(("data", file) for file in data), ("rule", saved_rule_at(settings.rule))]
    for what, path in (*read, ("target", Path(settings.target) if settings.target else None)):
        if path and path.resolve() in written:
            raise InputError(
                f"The run would write over its own {what}, {path}.\nSet another output."
            )
    if isinstance(manifest := read_json(output / MANIFEST), dict):
        check_format_version(manifest.get("format_version"), output / MANIFEST)
    elif not Folder(output).records.is_dir() and (
        theirs := [name for name in FINAL_FILES if (output / name).exists()]
    ):
        raise InputError(
            f"The folder {output} has {listing(theirs)}, which no run wrote there, and this one "
            "would replace.\nSet another output, or move what is there."
        )
    return settings


def make_plan(settings: Settings, cores: int = 1) -> Plan:
    folder, hashes = Folder(Path(settings.output)), _hashes(settings)
    key = prepare_key(settings, hashes)
    known = as_record(read_json(folder.record("prepare", key)) or read_json(folder.checked / key))
    if known is None:
        stamp = unchanged.code_stamp()
        with unchanged.reading(files_named(settings.data), hashes["data"]):
            known = _preflight(settings, min(cores, _MOST_THREADS))
        if settings.target:
            unchanged.require_same_data([Path(settings.target)], hashes["target"])
        unchanged.require_same_code(stamp)
        write_whole(folder.checked / key, json.dumps(known).encode())
    check_against_data(settings, known["facts"])
    plan = Plan.make(settings, hashes, known["outputs"], known["facts"])
    if (phi := plan.record("phi")) and not settings.rule:
        check_budgets(
            settings.budget, settings.budgets, settings.alpha, settings.method, phi["facts"]
        )
    return plan


def _hashes(settings: Settings) -> dict[str, str]:
    """The stored tables of `prepare` stand in for a data file that is gone."""
    data = files_named(settings.data)
    folder = Folder(Path(settings.output))
    rule = saved_rule_at(settings.rule)
    hashes = {"rule": file_hash(rule)} if rule and rule.is_file() else {}
    hashes |= target_hash(settings)
    for path in () if all_exist(data) else folder.records.glob("prepare.*.json"):
        earlier = {**hashes, "data": (read_json(path) or {}).get("data_hash", "")}
        if path == folder.record("prepare", prepare_key(settings, earlier)):
            gone = next(file for file in data if not file.exists())
            print(f"{gone} is not there, so its stored tables are used.", file=sys.stderr)
            return earlier
    for file in data:
        require_table(file)
        limits.enforce(file.name, "bytes when unpacked", file.stat().st_size)
    return {**hashes, "data": data_hash(data)}


def _preflight(settings: Settings, threads: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, preflight.REQUEST).write_text(json.dumps(asdict(settings)))
        (log := Path(folder, preflight.LOG)).touch()
        command = [sys.executable, "-P", launch.__file__, launch.PREFLIGHT, str(threads), folder]
        if status := subprocess.run(command, capture_output=True, check=False).returncode:
            last = (log.read_text(errors="replace").strip().splitlines() or [f"status {status}"])[
                -1
            ]
            raise InputError(
                f"Reading {settings.data} stopped abruptly ({last}).\n"
                "The file may be damaged, or too large for the memory that this run may use."
            )
        answer: dict[str, Any] = read_json(Path(folder, preflight.ANSWER))
    if "error" in answer:
        raise InputError(answer["error"])
    return answer


def tidy(plan: Plan) -> None:
    """Remove what killed jobs left half written, and the files that no job makes any longer."""
    folder, old = plan.folder, time.time() - _SECONDS_KEPT
    wanted = {folder.root / file for job in plan.jobs.values() for file in output_files(job)}
    current = {plan.keys["prepare"], *plan.prepared.values()}
    leftovers = [
        *folder.root.glob(f".*{PARTIAL}"),
        *(
            p
            for part in (folder.root / "stages", folder.records)
            for p in part.rglob(f".*{PARTIAL}")
        ),
        *(p for p in folder.checked.glob("*") if p.name not in current),
        *(
            p
            for part in (folder.plans, folder.keys)
            for p in part.glob("*")
            if p.stat().st_ctime < old and p.name.rpartition(".")[2] not in plan.keys.values()
        ),
    ]
    for path in folder.records.glob("*.*.json"):
        made = (as_record(read_json(path)) or {"outputs": ()})["outputs"]
        files = (folder.root / n for n in made if n.startswith("stages/") and ".." not in n)
        leftovers += [file for file in files if file not in wanted]
        if (job := path.name.rsplit(".", 2)[0]) not in plan.jobs:
            leftovers += [path, folder.logs / f"{job}.log"]
    for path in leftovers:
        path.unlink(missing_ok=True)
    in_use = {parent for file in wanted for parent in file.parents}
    for emptied in {path.parent for path in leftovers} - in_use:
        if emptied.is_relative_to(folder.root / "stages"):
            with contextlib.suppress(OSError):  # It still holds a file, or is gone.
                emptied.rmdir()
