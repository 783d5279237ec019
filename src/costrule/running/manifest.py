"""The manifest: how a folder's final results came about."""

import os
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import FORMAT_VERSION, MANIFEST, check_format_version, read_json
from costrule.base import provenance
from costrule.base.errors import InputError
from costrule.policy.saved import saved_rule_at
from costrule.running.arguments import folder_name, resolved_config
from costrule.running.data import as_key, files_named
from costrule.running.plan import Plan


def machine() -> str:
    return f"{platform.system()} {platform.machine()}"


def manifest_of(plan: Plan, publish: Mapping[str, Any]) -> dict[str, Any]:
    settings, rows = plan.settings, plan.facts["rows"]

    def relative(path: Path) -> str:
        return Path(os.path.relpath(path.resolve(), plan.folder.root.resolve())).as_posix()

    data = as_key([relative(file) for file in files_named(settings.data)])
    rule = saved_rule_at(settings.rule)
    records = {name: publish if name == "publish" else plan.record(name) for name in plan.jobs}
    return {
        "format_version": FORMAT_VERSION,
        "run": plan.keys["publish"],
        "config": {"data": data, "output": ".", **resolved_config(settings, rows)},
        "given_keys": list(plan.given_keys),
        "data": {"path": data, "sha256": plan.hashes["data"], "rows": rows},
        "rule": rule and {"path": relative(rule), "sha256": plan.hashes["rule"]},
        "target": settings.target
        and {"path": relative(Path(settings.target)), "sha256": plan.hashes["target"]},
        "facts": {
            **{
                name: plan.facts[name]
                for name in ("rows", "arms", "suspect", "titles", "lacking", "bounds")
            },
            "folder_name": folder_name(settings.output),
        },
        "versions": provenance.versions(),
        "machine": machine(),
        "seeds": {
            "folds": [[settings.seed, split] for split in range(settings.splits(rows))],
            "learners": settings.seed % 2**31,
            "band": settings.seed,
        },
        "stages": {
            name: {
                key: value
                for key, value in record.items()
                if key not in ("job", "facts", "data_hash")
            }
            for name, record in records.items()
        },
    }


def read_manifest(root: Path) -> dict[str, Any]:
    path = root / MANIFEST
    if not path.is_file():
        raise InputError(
            f"{root} has no {MANIFEST}, so it holds no finished run.\n"
            "Name the output folder of a run, or run the workflow to its end."
        )
    manifest = read_json(path)
    check_format_version(
        manifest.get("format_version") if isinstance(manifest, dict) else None, path
    )
    if missing := {"config", "data", "stages", "run"}.difference(manifest):
        raise InputError(f"{path} is damaged: it lacks {', '.join(sorted(missing))}.")
    return dict(manifest)
