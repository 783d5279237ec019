"""What each job asks a scheduler for. It scales the stage's declared needs to the study."""

import math
from dataclasses import dataclass

from costrule.running.data import all_exist, files_named
from costrule.running.declared import STAGES
from costrule.running.plan import Plan

# Up to this many rows a light stage takes about a second, and runs where Snakemake runs.
_SMALL = 200_000
_BASE_MB = 600


@dataclass(frozen=True)
class Resources:
    plan: Plan
    cores: int | None
    """Those that the jobs share, if they run on one machine."""

    @property
    def is_small(self) -> bool:
        return bool(self.plan.facts["rows"] <= _SMALL)

    def threads(self, stage: str) -> int:
        rows, width = self.plan.facts["rows"], self.plan.facts["basis_width"]
        most = STAGES[stage].needs.threads if rows > 50_000 or rows * width > 1_000_000 else 1
        if STAGES[stage].per == "fold" and self.cores is not None:
            # Folds side by side keep cores busier than threads within a fold do.
            return max(1, min(most, self.cores // (self.plan.settings.fold_count + 1)))
        if stage == "curve" and self.cores is not None and not self.plan.settings.is_limited:
            return max(1, min(most, self.cores - 1))  # The other late stages run beside it.
        return most

    def _work(self, stage: str) -> tuple[float, float]:
        facts, settings = self.plan.facts, self.plan.settings
        needs = STAGES[stage].needs
        rows, width = facts["rows"], facts["basis_width"]
        splits, arms = settings.splits(rows), len(facts["arms"]["names"])
        size, time = needs.bytes_per_row * (arms - 1), needs.microseconds_per_row * arms / 2
        if needs.memory_per_thread:
            size *= (1 + self.threads(stage)) / 2
        memory = rows * (size * splits + needs.bytes_per_cell * width) + 200 * width**2
        if stage == "prepare" and all_exist(data := files_named(settings.data)):
            memory += 4 * sum(file.stat().st_size for file in data)
        time += needs.microseconds_per_cell * width * (1 + width / 200)
        seconds = rows * splits * time / 1e6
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
