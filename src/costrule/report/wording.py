"""The user's own words for columns, and numbers in their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from costrule.base.phrases import exact, exact_or_rounded, percent, span
from costrule.config.options import option_name
from costrule.config.voice import event_of, label_of, with_unit
from costrule.readers.names import folded

Row = Mapping[str, Any]
_NO_TREATMENT = re.compile(
    r"^([-+.\d]+|.|false|no|non?e|not?hing|off|un\w+ed|h[eo]ld.?(out|back)|wait.*)$"
    r"|^(nein|nee|nej|nei|n[aã]o|nie)$|^(no|not|non|without)[\W_]|control|ctrl|placebo|sham|baseline|comparison",
    re.IGNORECASE,
)
_UNNAMED = re.compile(
    r"1|y(es)?|t(rue)?|treat(ed)?|trt|assign(ed|ment)|arm|group|ja|oui|s[iíì]|sim|tak",
    re.IGNORECASE,
)
_UNIT_OF_TIME = re.compile(r"\b(hours|days|weeks|months|years)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Wording:
    config: Mapping[str, Any]
    titles: Mapping[str, str]
    """The file's variable labels."""
    arms: list[str]
    sure: bool = False
    """Whether some had no chance of the control, so that gains are on top of treating those."""

    def label(self, column: str) -> str:
        return label_of(column, self.config, self.titles)

    def unit(self, column: str | None) -> str:
        return str((self.config["units"] or {}).get(column or "cost", ""))

    @property
    def outcome(self) -> str:
        config, label = self.config, self.label(self.config["outcome"])
        if not config["follow_up"]:
            return label
        horizon = exact(config["horizon"])
        if self.outcome_is("event"):
            return f"risk of {self.event} within {self.horizon}"
        free = " free of any event" * bool(config["competing_values"])
        return label + f"{free} (up to {horizon})" * self.outcome_is("follow_up")

    @property
    def horizon(self) -> str:
        """Such as "36 months". The column of follow-up names the unit, unless `units` does."""
        column = self.config["follow_up"]
        unit = self.unit(column) or self.label(column)
        if named := _UNIT_OF_TIME.search(unit):
            unit = named[0].lower()
        return (
            f"{exact(self.config['horizon'])} {unit if unit.endswith('s') else f'units of {unit}'}"
        )

    def outcome_is(self, key: str) -> bool:
        """Say whether the outcome is the column that another key names."""
        return folded(self.config["outcome"]) == folded(self.config[key] or "")

    @property
    def event(self) -> str:
        return event_of(self.config, self.titles)

    @property
    def shows_an_incidence(self) -> bool:
        return bool(self.config["competing_values"]) and self.outcome_is("event")

    @property
    def cost(self) -> str:
        if self.config["cost"] == self.config["treatment"] and not self.config["prices"]:
            return "share treated"
        return self.label(self.config["cost"] or "cost")

    @property
    def in_cost(self) -> str:
        """What amounts of money are measured in, as the end of a phrase, if anything names it."""
        if self.cost != "cost":
            return f", in {self.axis('cost')}"
        return f", in {unit}" if (unit := self.unit(self.config["cost"])) else ""

    @property
    def change(self) -> str:
        """What a gain is."""
        return f"{'fall' if self.config['minimize'] else 'rise'} in mean {self.outcome}"

    @property
    def gain_axis(self) -> str:
        return f"{'Fall' if self.config['minimize'] else 'Gain'} in {self.axis('outcome')}"

    def axis(self, role: str) -> str:
        unit = self.unit(self.config[role])
        return str(getattr(self, role)) + f" ({unit})" * bool(unit)

    def in_unit(self, text: str, role: str) -> str:
        """The first number in `text` with its unit, which then serves any interval after it."""
        value, space, rest = text.partition(" ")
        return with_unit(value, self.unit(self.config[role])) + space + rest

    def estimate(
        self, value: float, low: float, high: float, role: str, times: float = 1, named: bool = True
    ) -> str:
        """With its interval, which is `named` as one unless the text around has done that."""
        low, high = sorted((times * low, times * high))
        return self.in_unit(
            span(times * value, low, high, self.config["level"] if named else None), role
        )

    def amount(self, option: Row, name: str, role: str, times: float = 1) -> str:
        """One of an option's numbers, with its interval."""
        return self.estimate(
            option[name], option[f"{name}_lower"], option[f"{name}_upper"], role, times
        )

    def gain(self, option: Row, times: float = 1) -> str:
        return self.amount(option, "gain", "outcome", times)

    def extra_cost(self, option: Row, times: float = 1) -> str:
        return self.amount(option, "extra_cost", "cost", times)

    def lead(self, estimate: Row, times: float = 1) -> str:
        """The learned rule's own interval."""
        upper = estimate.get("learned_upper", estimate["ci_upper"])
        return self.estimate(estimate["estimate"], estimate["ci_lower"], upper, "outcome", times)

    def expected_gain(self, option: Row, times: float = 1) -> str:
        return self.amount(option, "expected_gain", "outcome", times)

    def whom(self, option: Row) -> str:
        """How many it treats, and with several arms how many get each."""
        share, people = option["treated_share"], self.config["population"]
        whom = (
            f"{round(share * people):,} of {exact(people)} people"
            if people
            else f"{percent(share)} of people"
        )
        if share > 1 - 1e-9:
            whom = f"all {exact(people)} people" if people else "everybody"
        shares = {name: option.get(f"share.{name}", 0) for name in self.arms[1:]}
        arms = [
            f"{self.arm(name)} for {f'{round(own * people):,}' if people else percent(own)}"
            for name, own in shares.items()
            if own >= 0.005
        ]
        return (whom if share else "nobody") + (f" ({'; '.join(arms)})" if arms else "")

    @property
    def control(self) -> str | None:
        """The control arm's name, where that is a treatment too."""
        return None if _NO_TREATMENT.search(self.arms[0]) else self.arms[0]

    @property
    def within(self) -> str:
        """What an option must keep to."""
        return "the budget" + " and the limits" * bool(
            self.config["limits"] or self.config["assign_by"]
        )

    @property
    def nobody(self) -> str:
        if self.sure:
            return "treating only those who were sure of it"
        return f"{self.control} for everybody" if self.control else "treating nobody"

    def budget(self, times: float = 1) -> str:
        value = self.config["budget"] * times
        return self.in_unit(exact_or_rounded(value), "cost")

    def arm(self, name: str) -> str:
        treatment = self.label(self.config["treatment"])
        return f"{treatment} {name}" if name.replace(".", "").isdigit() else name

    def given(self, arm: int) -> str:
        """What somebody in an arm gets. A code or a yes does not name a treatment."""
        if not arm:
            return self.control or "nothing"
        if len(self.arms) == 2 and _UNNAMED.fullmatch(self.arms[1]):
            label = self.label(self.config["treatment"])
            return "treatment" if len(label) < 3 or _UNNAMED.fullmatch(label) else label
        return self.arm(self.arms[arm])

    def target(self, name: str) -> str:
        """One of the regressions."""
        role, _, part = name.partition("_")
        if role == "propensity" and part:
            return f"Chance of {self.arm(self.arms[int(part[3:]) if part != 'control' else 0])}"
        return role.capitalize() + " being known" * bool(part)

    def trait(self, row: Row) -> str:
        return self.label(row["column"]) + (f" is {row['level']}" if row["level"] else "")

    def against(self, name: str) -> str:
        if name in self.config["fixed_rules"]:
            return self.label(name)
        if name == "everybody" or (name == "nobody" and not self.control and not self.sure):
            return name
        return self.option(name)

    def option(self, name: str) -> str:
        kind, _, arm = name.partition(":")
        for column in self.config["fixed_rules"]:
            if option_name(column) == name:
                return f"the rule in {self.label(column)}"
        if kind == "ranking":
            return f"the ranking by {self.label(arm)}"
        if arm:
            return (
                f"{self.arm(arm)} for everybody"
                if kind == "everybody"
                else f"a rule with {self.arm(arm)} only"
            )
        return {
            "rule": "the judged rule" if self.config["rule"] else "the full rule",
            "simple": "the checklist",
            "nobody": self.nobody,
            "everybody": f"{self.arm(self.arms[1])} for everybody"
            if self.control and len(self.arms) == 2
            else "treating everybody",
            "random": "a lottery",
            "unlimited": "a rule with the budget alone",
            "observed": "the study's own allocation"
            if self.config["randomized"]
            else "present practice",
        }[name]
