"""What the benchmarks share: one thread, and samples handed to the peers' environment."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
ONE_THREAD = {
    **os.environ,
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1"),
}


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


def peers(python: str, arguments: Sequence[object]) -> str:
    command = [python, str(ROOT / "benchmarks" / "peers.py"), *map(str, arguments)]
    return subprocess.run(
        command, env=ONE_THREAD, check=True, stdout=subprocess.PIPE, text=True
    ).stdout
