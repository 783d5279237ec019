"""What each job asks a scheduler for. The constants are measured: see docs/performance.md."""

import math
from dataclasses import dataclass
from pathlib import Path

from costrule.running.plan import Plan

# Up to this many rows a light stage takes about a second, and runs where Snakemake runs.
_SMALL = 200_000
_BASE_MB = 600
# Per row and split: bytes, bytes per covariate, microseconds, and microseconds per covariate.
# A wider margin of memory would keep a large study's jobs from running side by side.
_COSTS: dict[str, tuple[float, float, float, float]] = {
    "prepare": (200, 70, 2, 2),
    "nuisances": (420, 32, 30, 6),
    "stack": (700, 20, 10, 2),
    "effects": (500, 30, 30, 6),
    "benchmark": (1500, 80, 400, 80),
    "options": (1050, 0, 15, 0),
    "curve": (1050, 0, 60, 0),
    "tree": (300, 25, 10, 1),
    "evidence": (500, 18, 10, 1),
    "figures": (0, 0, 0, 0),
    "report": (0, 0, 0, 0),
}
_LIGHT = (750, 16, 10, 0)
_MOST_THREADS = {"nuisances": 3, "stack": 2, "effects": 4, "benchmark": 3, "curve": 4, "publish": 2}


@dataclass(frozen=True)
class Resources:
    plan: Plan
    cores: int | None
    """Those that Snakemake was given, if any."""

    @property
    def is_small(self) -> bool:
        return bool(self.plan.facts["rows"] <= _SMALL)

    def threads(self, stage: str) -> int:
        rows, width = self.plan.facts["rows"], self.plan.facts["basis_width"]
        most = _MOST_THREADS.get(stage, 1) if rows > 50_000 or rows * width > 1_000_000 else 1
        if stage == "nuisances" and self.cores is not None:
            # Folds side by side keep cores busier than threads within a fold do.
            return max(1, min(most, self.cores // (self.plan.settings.fold_count + 1)))
        if stage == "curve" and self.cores is not None:
            return max(1, min(most, self.cores - 1))  # The other late stages run beside it.
        return most

    def _work(self, stage: str) -> tuple[float, float]:
        facts, settings = self.plan.facts, self.plan.settings
        size, per_column, time, time_per_column = _COSTS.get(stage, _LIGHT)
        rows, width = facts["rows"], facts["basis_width"]
        splits, arms = settings.splits(rows), len(facts["arms"]["names"])
        size, time = size * (arms - 1), time * arms / 2
        if stage in ("curve", "effects", "nuisances", "benchmark"):
            size *= (1 + self.threads(stage)) / 2
        memory = rows * (size * splits + per_column * width) + 200 * width**2
        if stage == "prepare" and (data := Path(settings.data or "")).exists():
            memory += 4 * data.stat().st_size
        seconds = rows * splits * (time + time_per_column * width * (1 + width / 200)) / 1e6
        if stage == "nuisances":
            seconds *= len(settings.learners)
            if any(learner["kind"] == "svm" for learner in settings.learners):
                seconds += splits * min(rows, 20_000) ** 2 / 1e6
        return memory / 2**20, seconds

    def mem_mb(self, stage: str, attempt: int) -> int:
        return math.ceil((_BASE_MB + self._work(stage)[0]) * 2 ** (attempt - 1))

    def runtime(self, stage: str, attempt: int) -> int:
        """In minutes, with room for a slower machine."""
        return math.ceil((5 + 3 * self._work(stage)[1] / 60) * 2 ** (attempt - 1))
