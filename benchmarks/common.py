"""What the benchmarks share: one thread, and samples handed to the peers' environment."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
ONE_THREAD = {
    **os.environ,
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1"),
}


def rule_covariates(keys: dict[str, Any]) -> list[str]:
    return list(keys["rule_covariates"] or keys["covariates"])


def save_sample(path: Path, frame: pd.DataFrame, keys: dict[str, Any], **more: Any) -> Path:
    rule = rule_covariates(keys)
    others = [name for name in keys["covariates"] if name not in rule]
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = {name: frame[name].to_numpy() for name in "tcy"}
    np.savez(path, rule=frame[rule].to_numpy(), others=frame[others].to_numpy(), **columns, **more)
    return path


def peers(python: str, arguments: Sequence[object]) -> str:
    command = [python, str(ROOT / "benchmarks" / "peers.py"), *map(str, arguments)]
    return subprocess.run(
        command, env=ONE_THREAD, check=True, stdout=subprocess.PIPE, text=True
    ).stdout
