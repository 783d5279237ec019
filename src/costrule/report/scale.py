"""The one scale of the first page: totals, amounts for 1,000 people, or amounts per person."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.phrases import exact, percent
from costrule.config.voice import Voice
from costrule.report.wording import Row

_LARGE_GAIN = 10
"""A gain per person of this size, such as a sum of money, reads better than a thousand times it."""


@dataclass(frozen=True)
class Scale:
    """Its methods take amounts per person."""

    voice: Voice
    people: float
    is_the_population: bool

    @classmethod
    def of(cls, voice: Voice, population: float | None, options: Iterable[Row]) -> "Scale":
        if population:
            return cls(voice, population, True)
        is_large = any(abs(row["expected_gain"]) >= _LARGE_GAIN for row in options)
        return cls(voice, 1 if is_large and voice.cost_kind == "amount" else 1_000, False)

    @property
    def explained(self) -> str:
        if self.is_the_population:
            return f"Figures are totals for all {exact(self.people)} people."
        whom = "averages per person" if self.people == 1 else "for every 1,000 people"
        return f"Figures are {whom}, treated or not."

    @property
    def heading(self) -> str:
        return "Share of people" if self.people == 1 else f"Of {exact(self.people)} people"

    def counts(self, shares: Sequence[float]) -> list[str]:
        """Shares of the people as whole numbers that add up, or as percentages."""
        if self.people == 1:
            return list(map(percent, shares))
        counts = np.diff(np.round(np.cumsum([0, *shares]) * self.people))
        return [f"{count:,.0f}" if count else "a few" for count in counts]

    def _precision(self, gain: float, like: Sequence[float]) -> float:
        precision = self.people * (like[-1] - like[-2]) / 4 if like else 0
        return 0 if abs(gain) * self.people < 2 * precision else precision

    def gain(self, gain: float, like: Sequence[float] = ()) -> str:
        """To two digits, or to the digits of a gain that is `like` it and has these limits."""
        return self.voice.gain(gain * self.people, self._precision(gain, like))

    def size(self, gain: float, like: Sequence[float] = ()) -> str:
        """The number alone."""
        return self.voice.size(gain * self.people, self._precision(gain, like))

    def gain_range(self, low: float, high: float) -> str:
        return self.voice.gain_range(low * self.people, high * self.people)

    def money(self, amount: float, precision: float | None = None) -> str:
        return self.voice.money(amount * self.people, precision)
