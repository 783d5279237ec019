"""Gains and costs in the user's own words and units, for a reader who knows no statistics."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from costrule.base.phrases import exact, number, rough
from costrule.readers.names import folded

_BEFORE_THE_NUMBER = "$€£¥₹"
_MULTIPLE = re.compile(
    r"(?:(?P<word>thousand|million)s? (?:of )?)?(?P<unit>.*?)(?P<digits>1,?000)?"
)


def label_of(column: str, config: Mapping[str, Any], titles: Mapping[str, str]) -> str:
    """The config's label for a column, or the file's, or else its name with spaces."""
    label = (config["labels"] or {}).get(column) or titles.get(column)
    return str(label or column.replace("_", " ").strip() or column)


def event_of(config: Mapping[str, Any], titles: Mapping[str, str]) -> str:
    """The event's name. A column of several endings does not name it, unless it has a label."""
    column, values = config["event"], config["event_values"]
    if not (values or config["competing_values"]) or column in (config["labels"] or {}):
        return label_of(column, config, titles)
    if values and all(re.search(r"[^\W\d]{4}", value) for value in values):
        return " or ".join(value.rpartition(":")[2] for value in values)
    return "the event"


def _is_plural(words: str) -> bool:
    return bool(re.search(r"[a-zA-Z]{2}(?<![sui])s$", words))


def _singular(words: str) -> str:
    return re.sub("ies$", "y", words).removesuffix("s") if _is_plural(words) else words


def plain_unit(unit: str) -> tuple[float, str]:
    """A unit such as "thousand dollars" or "$1,000", as a factor and the rest."""
    found = _MULTIPLE.fullmatch(unit)
    if not found or (found["digits"] and found["unit"] not in tuple(_BEFORE_THE_NUMBER)):
        return 1.0, unit
    factor = {"thousand": 1e3, "million": 1e6}.get(found["word"], 1e3 if found["digits"] else 1.0)
    return factor, found["unit"]


def with_unit(digits: str, unit: str) -> str:
    """A currency's sign goes before the number, and any other unit after it."""
    if unit in tuple(_BEFORE_THE_NUMBER):
        return re.sub("^([−-]?)", rf"\1{unit}", digits)
    return f"{digits} {unit}".strip()


def _amount(value: float, unit: str, precision: float | None) -> str:
    """Without a `precision`, the number has three significant digits. With 0, it has two."""
    factor, unit = plain_unit(unit)
    size = abs(value) * factor
    if precision is None:
        digits = number(float(f"{size:.3g}"))
    else:
        digits = number(size, precision * factor) if precision else rough(size)
    sign = "−" * bool(value < 0 and float(digits.replace(",", "")) > 0)
    has_cents = unit in tuple(_BEFORE_THE_NUMBER) and re.search(r"\.\d$", digits)
    return with_unit(sign + digits + "0" * bool(has_cents), unit)


@dataclass(frozen=True)
class Voice:
    outcome: str = "gain"
    outcome_unit: str = ""
    minimize: bool = False
    cost: str = ""
    """What a cost without a unit is counted in, such as places."""
    cost_unit: str = ""
    cost_kind: Literal["amount", "count"] = "amount"
    """A count is of people, as places or take-up are, and so is no money."""

    @classmethod
    def of(cls, config: Mapping[str, Any], facts: Mapping[str, Any]) -> "Voice":
        titles, bounds = facts.get("titles", {}), facts.get("bounds", {})
        units = config["units"] or {}
        outcome = label_of(config["outcome"], config, titles)
        unit = units.get(config["outcome"], "")
        is_a_case = bool(bounds.get("outcome"))
        if folded(config["outcome"]) == folded(config["event"] or ""):
            outcome, is_a_case = event_of(config, titles), True
        if is_a_case and not unit and not _is_plural(outcome):
            outcome = f"cases of {outcome}"
        elif not unit and not _is_plural(outcome):
            outcome = f"units of {outcome}"
        if unit and folded(unit) in folded(outcome).split():
            unit = ""
        cost_unit = units.get(config["cost"] or "cost", "")
        if config["prices"] or not (config["cost"] and bounds.get("cost")):
            return cls(outcome, unit, config["minimize"], "", cost_unit)
        label = label_of(config["cost"], config, titles)
        is_the_treatment = folded(config["cost"]) == folded(config["treatment"])
        counted = label if _is_plural(label) and not is_the_treatment else "places"
        return cls(outcome, unit, config["minimize"], counted, cost_unit, "count")

    def size(self, gain: float, precision: float | None = 0) -> str:
        """A gain's size, without its direction."""
        return _amount(abs(gain), self.outcome_unit, precision)

    def direction(self, gain: float) -> str:
        if (gain >= 0) != self.minimize:
            return "more"
        return "less" if self.outcome_unit else "fewer"

    def gain(self, gain: float, precision: float | None = 0) -> str:
        """Such as "9,400 fewer sick days"."""
        return f"{self.size(gain, precision)} {self.direction(gain)} {self.outcome}"

    def adding(self, gain: float) -> str:
        """A gain on top of another, such as "avoid a further 900 sick days"."""
        if self.minimize:
            return (
                f"avoid a further {self.size(gain)} {'of ' * bool(self.outcome_unit)}{self.outcome}"
            )
        return f"add about {self.amount_of(gain)}"

    def amount_of(self, gain: float) -> str:
        """A part of the gain, such as "900 avoided sick days"."""
        outcome = f"avoided {self.outcome}" if self.minimize else self.outcome
        return f"{self.size(gain)} {'of ' * bool(self.outcome_unit)}{outcome}"

    def gain_range(self, low: float, high: float) -> str:
        """Such as "7,000 to 11,700", or "between 300 more and 900 fewer"."""
        first, second = (self.size(end, (high - low) / 4) for end in (low, high))
        if low < 0 < high:
            ends = (
                f"{size} {self.direction(end)}" if re.search("[1-9]", size) else "no change"
                for size, end in ((first, low), (second, high))
            )
            return f"between {' and '.join(ends)}"
        return f"{first} to {second}" if low >= 0 else f"{second} to {first}"

    @property
    def one_gain(self) -> str:
        """Such as "one sick day" or "$1,000 of net assets": what a value is given for."""
        if self.outcome_unit:
            one = _amount(1, self.outcome_unit, None)
            return f"{_singular(one) if one.startswith('1 ') else one} of {self.outcome}"
        noun, of, rest = self.outcome.partition(" of ")
        return f"one {_singular(noun)}{of}{rest}"

    @property
    def gaining_one(self) -> str:
        """Such as "avoiding one sick day"."""
        return f"{'avoiding' if self.minimize else 'gaining'} {self.one_gain}"

    def money(self, amount: float, precision: float | None = None) -> str:
        """An amount of the cost, such as "$200,000" or "250 places"."""
        return _amount(amount, self.cost_unit or self.cost, precision)

    def worth(self, value: float) -> str:
        """The value of a gain, with all the digits that the user gave."""
        factor, unit = plain_unit(self.cost_unit or self.cost)
        return with_unit(exact(value * factor), unit)

    @property
    def one_cost(self) -> str:
        """Of a cost that is a count, such as "place"."""
        noun, of, rest = self.cost.partition(" of ")
        return f"{_singular(noun)}{of}{rest}"
