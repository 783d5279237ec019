"""The limits in words: what they cost, which bind, and what one more place would gain."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from costrule.base.phrases import percent, rough, span
from costrule.config.limits import measured_by
from costrule.config.options import option_name
from costrule.report.wording import Row, Wording
from costrule.views import notes


@dataclass(frozen=True)
class LimitsInWords:
    rows: Sequence[Row]
    """Those of the table `limits`."""
    options: Mapping[str, Row]
    noted: notes.Advice
    words: Wording

    def sentences(self) -> list[str]:
        if not (self.words.config["limits"] or self.words.config["assign_by"]):
            return []
        sentences = [*self._cost(), *self._binding(), *self._units(), *self._barred()]
        return [*sentences, *self._nearly_met()] or ["The rule keeps to them."]

    def table(self) -> list[dict[str, Any]]:
        return list(map(self._row, self.rows))

    def _stated(self, row: Row) -> Row:
        return next(each for each in self.words.config["limits"] if each["name"] == row["limit"])

    def _cost(self) -> Iterator[str]:
        """The price of the limits, with what they save where the two rules spend differently."""
        if not (lead := self.noted["leads"].get("unlimited")):
            return
        words, people = self.words, self.words.config["population"]
        times, unit = (people, "in all") if people else (1, "per person")
        lost, low, high = (-each for each in (lead["gain"][0], *lead["gain"][:0:-1]))
        if not any(lead["gain"]):
            yield "The limits cost nothing: the best rule within the budget keeps to them."
            return
        if low <= 0:
            yield "The limits make no measurable difference to the rule's gain."
        else:
            yield (
                "The limits lower the rule's gain by "
                f"{words.estimate(lost, low, high, 'outcome', times)} {unit}."
            )
        value, low, high = (-each for each in lead["extra_cost"])
        if abs(value) > 0.01 * abs(self.options["unlimited"]["extra_cost"]):
            amount = words.estimate(value, low, high, "cost", math.copysign(times, value), False)
            yield f"With them it spends {amount} {'less' if value > 0 else 'more'}."

    def _binding(self) -> Iterator[str]:
        if self.words.config["rule"] or not self.rows:
            return
        binding = {row["limit"]: row for row in self.rows if row["binds"]}
        if not binding:
            yield "No limit binds."
        for name, row in binding.items():
            eased = "equal_across" not in self._stated(row) and row["marginal_gain"] > 0
            yield f"“{name}” binds" + (f": {self._margin(row)}." if eased else ".")

    def _margin(self, row: Row) -> str:
        stated, words = self._stated(row), self.words
        size = words.in_unit(rough(abs(row["marginal_gain"])), "outcome")
        would = f"would {'lose' if row['marginal_gain'] < 0 else 'gain'} about {size}"
        what = f"unit of {words.label(stated['resource'])}" if "resource" in stated else "place"
        if "equal_across" in stated:
            return f"one more place in this group {would}"
        if not measured_by(stated) and (row["at_most"] == 0 or stated.get("at_least") == 1):
            return f"each person whom it overrules loses about {size}, on average"
        is_floor = not abs(row["value"] - row["at_most"]) <= abs(row["value"] - row["at_least"])
        is_floor &= not math.isnan(row["at_least"])
        if "outcome" in stated:
            eased = "asking for one unit less" if is_floor else "allowing one more unit"
            return f"{eased} of {words.label(stated['outcome'])} {would}"
        return f"one {what} {'less' if is_floor else 'more'} {would}"

    def _units(self) -> Iterator[str]:
        if column := self.words.config["assign_by"]:
            yield f"All who share a {self.words.label(column)} get the same arm."

    def _barred(self) -> Iterator[str]:
        config = self.words.config
        theirs = [*map(option_name, config["fixed_rules"]), *["rule"] * bool(config["rule"])]
        for name in (name for name in theirs if self.options[name]["breaks"]):
            option = self.words.option(name)
            yield (
                f"{option[0].upper()}{option[1:]} breaks “{self.options[name]['breaks']}”, and so "
                "cannot be advised."
            )

    def _nearly_met(self) -> Iterator[str]:
        """The limits that a judged rule misses, but not so clearly as to break them."""
        if not self.words.config["rule"] or self.options["rule"]["breaks"]:
            return
        last_group = {row["limit"]: row["value"] for row in self.rows}

        def is_missed(row: Row) -> bool:
            value, is_unequal = row["value"], abs(row["value"] - last_group[row["limit"]]) > 1e-9
            return is_unequal or value < row["at_least"] - 1e-9 or value > row["at_most"] + 1e-9

        if missed := dict.fromkeys(f"“{row['limit']}”" for row in filter(is_missed, self.rows)):
            names = " and ".join(missed)
            yield f"On these people the rule misses {names}, but by little or by chance."

    def _row(self, row: Row) -> dict[str, Any]:
        stated = self._stated(row)
        use = span(row["value"], row["lower"], row["upper"])
        if not measured_by(stated) and not any(part.endswith("total") for part in stated):
            value, low, high = (percent(row[name]) for name in ("value", "lower", "upper"))
            use = value + f" ({low} to {high})" * (low != high)
        return {
            "name": row["limit"] + f": {row['group']}" * bool(row["group"]),
            "use": use,
            "binds": row["binds"],
            "margin": self._margin(row) if row["binds"] and row["marginal_gain"] else "",
        }
