"""Score a list batch by batch, so that its length does not bound the memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np

from costrule.allocate.cut import Cut, cut_for
from costrule.policy import holdout, tuning
from costrule.policy.applying import Total, spender
from costrule.policy.listed import Listed
from costrule.policy.scoring import Scored, Scorer
from costrule.policy.spilled import Spilled
from costrule.policy.tally import Tally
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

    @property
    def passes(self) -> int:
        return 2 if self.share or (self.total is not None and math.isfinite(self.total)) else 1

    def _listed(self, spilled: Spilled | None) -> Iterator[Listed]:
        return (Listed(self.scorer.saved_option, source, spilled) for source in self._read())

    def _parts(self, spilled: Spilled) -> list[tuple[Total, holdout.Holdout | None]]:
        """The first pass finds the list's cut, and each batch's part of the total and a holdout."""
        steps, at_even_chances, rows, offered = [], [], 0, self.scorer.saved.all_offered
        for listed in self._listed(spilled):
            allocator = spender(listed)
            steps.append(allocator.steps)
            at_even_chances.append(allocator.measured[0].sum(axis=1) @ offered / (1 + sum(offered)))
            rows += len(listed.source)
        total = self.scorer.budget_for(rows) if self.total is None else self.total
        cut = cut_for(total, steps)
        totals = [Total(math.inf if cut == Cut() else batch.spend_at(cut), cut) for batch in steps]
        if not self.share:
            return [(part, None) for part in totals]
        held = holdout.in_batches(self.share, total, np.array(at_even_chances), steps)
        return list(zip(totals, held, strict=True))

    def scored(self) -> Iterator[tuple[Source, Scored]]:
        self._tallies, self._sample = [], []
        spilled = Spilled(self.scratch) if self.passes == 2 else None
        parts = self._parts(spilled) if spilled else []
        every = 1 + self.batches.rows // tuning.MOST_ROWS_PROFILED
        read = {*self.scorer.saved_option.needed, *self.scorer.saved_option.helpful}
        whole = None if self.total is None else Total(self.total)
        for index, listed in enumerate(self._listed(spilled)):
            source, (total, held) = listed.as_read, parts[index] if parts else (whole, None)
            scored = self.scorer.score_part(listed, self.seed, total, held, self.reasons)
            self._tallies.append(scored.tally)
            needed = replace(source, columns={n: c for n, c in source.columns.items() if n in read})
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
        listed = Listed(self.scorer.saved_option, sample)
        unlike = [f"Of an even sample of {len(sample):,} rows: {each}" for each in listed.warnings]
        of_the_whole = self.scorer.warnings(tally, self.total, self.reasons)
        return tally, [*sample.notes, *unlike, *of_the_whole], listed.shift
