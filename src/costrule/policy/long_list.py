"""Score a list batch by batch, so that its length does not bound the memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np

from costrule.policy import holdout, tuning
from costrule.policy.scoring import Scored, Scorer
from costrule.policy.spilled import Spilled
from costrule.policy.tally import Tally
from costrule.policy.total import parts_of
from costrule.readers.batches import Batches, joined
from costrule.readers.source import Source


@dataclass
class LongList:
    scorer: Scorer
    batches: Batches
    seed: int | None
    total: float | None
    share: float | None
    """Of any holdout."""
    reasons: int | None
    scratch: BinaryIO
    """An empty file, where the first pass leaves the models' values for the second."""
    advance: Callable[[int], object]
    """It is told of the rows that each step has read."""
    _tallies: list[Tally] = field(default_factory=list)
    _sample: list[Source] = field(default_factory=list)
    _cut: float = 0.0

    @property
    def passes(self) -> int:
        return 2 if self.share or (self.total is not None and math.isfinite(self.total)) else 1

    def _parts(self, scorer: Scorer) -> list[tuple[float, holdout.Holdout | None]]:
        """The first pass finds each batch's part of the total, and of any holdout."""
        steps, rows = [], 0
        for source in self._read():
            steps.append(scorer.steps(source))
            rows += len(source)
        total = scorer.budget_for(rows) if self.total is None else self.total
        parts, self._cut = parts_of(total, steps)
        if not self.share:
            return [(own, None) for own in parts]
        held, self._cut = holdout.in_batches(self.share, total, scorer.all_offered, steps)
        return list(zip(parts, held, strict=True))

    def scored(self) -> Iterator[tuple[Source, Scored]]:
        scorer, parts, self._tallies, self._sample = self.scorer, [], [], []
        if self.passes == 2:
            parts = self._parts(scorer := replace(scorer, spilled=Spilled(self.scratch)))
        every = 1 + self.batches.rows // tuning.MOST_ROWS_PROFILED
        for index, source in enumerate(self._read()):
            total, held = parts[index] if parts else (self.total, None)
            scored = scorer.score_part(source, self.seed, total, held, self.reasons)
            self._tallies.append(scored.tally)
            needed = replace(source, columns={n: source.columns[n] for n in scorer.needed})
            self._sample.append(needed.keep(np.arange(len(source))[::-1] % every == 0))
            yield source, scored

    def _read(self) -> Iterator[Source]:
        for source in self.batches.read():
            yield source
            self.advance(len(source))

    def summary(self) -> tuple[Tally, list[str], str]:
        """Once all is scored: the tally, the warnings, and how the people differ from the study's.

        A batch of a sorted file is unlike the whole, so that is judged on an even sample.
        """
        tally, sample = sum(self._tallies[1:], self._tallies[0]), joined(self._sample)
        if self.passes == 2 or self.total is not None:
            tally = self.scorer.with_a_total(tally, self._cut)
        applied = self.scorer.apply(sample, None, None)
        unlike = [f"Of an even sample of {len(sample):,} rows: {each}" for each in applied.warnings]
        warnings = [*sample.notes, *unlike, *tally.warnings(self.scorer.rule, self.total)]
        return tally, warnings, applied.shift
