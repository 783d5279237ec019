"""A scored list's gain, cost and net benefit, a line each, in the user's words and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from costrule.base.phrases import number
from costrule.config.voice import Voice


@dataclass(frozen=True)
class Total:
    """An expected total, with its interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, account: Mapping[str, Any], name: str) -> "Total":
        return cls(*(account[name + end] for end in ("", "_lower", "_upper")))

    @property
    def is_known(self) -> bool:
        return self.high - self.low <= 1e-9 * abs(self.value)

    @property
    def precision(self) -> float:
        """About a standard error, which decides how many digits are shown."""
        return (self.high - self.low) / 4

    @property
    def is_about_nothing(self) -> bool:
        """Whether it rounds to 0 at the digits that its interval deserves."""
        shown = self.value if self.is_known else number(self.value, self.precision, grouping="")
        return float(shown) == 0


def gain_line(gain: Total, voice: Voice | None) -> str:
    """Without a `voice`, as in a rule of an earlier format, the gain is a plain number."""
    if voice is None:
        return _line(gain, Voice(), "Gain", "Loss")
    if gain.is_about_nothing:
        line = f"Gain: about no change in {voice.outcome.removeprefix('units of ')}"
    else:
        amount = voice.gain(gain.value, None if gain.is_known else gain.precision)
        line = f"{'Gain' if gain.value > 0 else 'Loss'}: {amount}"
    return line if gain.is_known else f"{line} (likely {voice.gain_range(gain.low, gain.high)})"


def cost_line(spend: Total, voice: Voice) -> str:
    return _line(spend, voice, "Extra cost", "Saving")


def net_benefit_line(net: Total, voice: Voice) -> str:
    return _line(net, voice, "Net benefit", "Net loss")


def _line(total: Total, voice: Voice, if_positive: str, if_negative: str) -> str:
    """A total in the cost's unit. Its name says its direction, so that no minus sign is needed."""
    name = if_negative if total.value < 0 and not total.is_about_nothing else if_positive
    if total.is_known:
        return f"{name}: {voice.money(abs(total.value))}"
    value, low, high = (
        voice.money(abs(each), total.precision) for each in (total.value, total.low, total.high)
    )
    if total.low < 0 < total.high:
        below, above = (each.lower().split()[-1] for each in (if_negative, if_positive))
        likely = f"between a {below} of {low} and a {above} of {high}"
    else:
        likely = _from_to(low, high) if total.low >= 0 else _from_to(high, low)
    return f"{name}: {'about none' if total.is_about_nothing else value} (likely {likely})"


def _from_to(first: str, last: str) -> str:
    """Such as "200 to 300 places": a unit that follows the numbers is said once."""
    return f"{re.sub(' .*', '', first)} to {last}"
