"""Score a list batch by batch, so that its length does not bound the memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from costrule.allocate.cut import Cut, cut_for
from costrule.allocate.drawing import DrawnQueue, LastTurn, is_drawn_in_turn, last_turn
from costrule.policy import holdout
from costrule.policy.applying import Total, spender
from costrule.policy.likeness import Likeness
from costrule.policy.listed import Listed
from costrule.policy.scoring import Scored, Scorer
from costrule.policy.spilled import Spilled
from costrule.policy.tally import Tally
from costrule.readers.batches import Batches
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
    _tally: Tally | None = None
    _likeness: Likeness | None = None
    _notes: Sequence[str] = ()

    @property
    def passes(self) -> int:
        if self.share:
            return 2
        has_a_total = self.total is not None and math.isfinite(self.total)
        return 1 + has_a_total * (1 + (self.seed is not None))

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
            last = self._last_turn(spilled, cut, total)
            return [(replace(part, last_turn=last), None) for part in totals]
        held = holdout.in_batches(self.share, total, np.array(at_even_chances), steps)
        return list(zip(totals, held, strict=True))

    def _last_turn(self, spilled: Spilled, cut: Cut, total: float) -> LastTurn | None:
        """A draw takes a further pass, so that the rows' order decides nothing among the tied."""
        waiting = []
        for listed in self._listed(spilled) if self.seed is not None else ():
            allocator, tickets = spender(listed), self.scorer.tickets(listed.source, self.seed)
            if not tickets or not is_drawn_in_turn(allocator, allocation := allocator.at(cut)):
                return None
            waiting.append(DrawnQueue.of(allocator, allocation, tickets).waiting)
        return last_turn(waiting, total) if waiting else None

    def scored(self) -> Iterator[tuple[Source, Scored]]:
        """Score each batch. What is wrong with the list as a whole is raised after the last."""
        self._tally, self._likeness = None, None
        spilled = Spilled(self.scratch) if self.passes > 1 else None
        parts = self._parts(spilled) if spilled else []
        whole = None if self.total is None else Total(self.total)
        for index, listed in enumerate(self._listed(spilled)):
            source, (total, held) = listed.as_read, parts[index] if parts else (whole, None)
            scored = self.scorer.score_part(listed, self.seed, total, held, self.reasons)
            self._tally = self._tally + scored.tally if self._tally else scored.tally
            self._likeness = self._likeness + listed.likeness if self._likeness else listed.likeness
            self._notes = source.notes
            yield source, scored
        self.summary()

    def _read(self) -> Iterator[Source]:
        for source in self.batches.read():
            yield source
            self.advance(len(source))

    def summary(self) -> tuple[Tally, list[str], str]:
        """Once all is scored: the tally, the warnings, and how the people differ from the
        study's."""
        assert self._tally and self._likeness
        of_the_whole = self.scorer.warnings(self._tally, self.total, self.reasons)
        warnings = [*self._notes, *self._likeness.warnings(), *of_the_whole]
        return self._tally, warnings, self._likeness.largest_shift
