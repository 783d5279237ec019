"""What the benchmarks share: one thread, kept results, and samples for the peers' environment."""

import functools
import json
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from costrule.artifacts.storage import fingerprint, read_json, write_whole

ROOT = Path(__file__).parents[2]
ONE_THREAD = {
    **os.environ,
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1"),
}


@functools.cache
def _code() -> str:
    patterns = ("src/**/*.py", "validation/**/*.py", "validation/**/*.R", "envs/*.*")
    files = sorted(path for pattern in patterns for path in ROOT.glob(pattern))
    return fingerprint([path.read_text(encoding="utf-8") for path in files])


def kept(work, *arguments):
    """Its result, from under results/ if this very code has worked it out before."""
    path = ROOT / "results" / "kept" / fingerprint(_code(), work.__name__, arguments)
    if not path.exists():
        write_whole(path, json.dumps(work(*arguments)).encode())
    return read_json(path)


def write_summary(name: str, rows: Sequence[dict]) -> None:
    table = pd.DataFrame(rows)
    print(table.round(3).to_string(index=False))
    table.to_csv(ROOT / "docs" / "validation" / f"{name}.csv", index=False, float_format="%.4g")


def path_for_peers(script: str, study: pd.DataFrame, *facts: object) -> Path:
    """Return where to put a sample, beside which the peers' results on it are kept.

    The name changes with the study, the peers' script and their pinned versions.
    """
    files = Path(__file__).with_name(script), ROOT / "envs" / "peers.lock"
    texts = [path.read_text(encoding="utf-8") for path in files]
    name = fingerprint(texts, int(pd.util.hash_pandas_object(study).sum()), facts)
    return ROOT / "results" / "compare" / f"{name}.npz"


def save_sample(
    path: Path, study: pd.DataFrame, people: pd.DataFrame, categorical: Sequence[str] = ()
) -> Path:
    """With an indicator for each level of a category, which is what the peers can use."""
    both = pd.concat([study[people.columns], people])
    matrix = pd.get_dummies(both, columns=list(categorical)).to_numpy(float)
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = {name: study[name].to_numpy() for name in "tcy"}
    np.savez(path, x=matrix[: len(study)], people=matrix[len(study) :], **columns)
    return path


def peers(python: str, arguments: Sequence[object], script: str = "peers.py") -> str:
    command = [python, str(Path(__file__).with_name(script)), *map(str, arguments)]
    return subprocess.run(
        command, env=ONE_THREAD, check=True, stdout=subprocess.PIPE, text=True
    ).stdout
