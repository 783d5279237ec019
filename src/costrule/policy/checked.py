"""Apply a judged rule. It chooses as it did, but promises what the study that judged it found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Floats
from costrule.base.errors import InputError, listing
from costrule.config.arms import Arms
from costrule.policy.applied import Applied
from costrule.policy.limited import LimitedList
from costrule.policy.unranked import Unranked
from costrule.readers.source import Source


def has_these_limits(rule: Mapping[str, Any]) -> bool:
    """Whether an option is a judged rule that was made under the limits that it was judged by."""
    if rule["kind"] != "saved" or not rule.get("limits"):
        return False
    theirs = rule["rule"] | rule["rule"].get("options", {}).get(rule["option"], {})

    def terms(own: Mapping[str, Any]) -> object:
        stated = [
            {**each, "population": bool(each["population"])} for each in own["limits"]["stated"]
        ]
        return own["arms"], stated, own["limits"]["assign_by"]

    return bool(theirs.get("prices") and theirs.get("limits")) and terms(theirs) == terms(rule)


@dataclass(frozen=True)
class Checked:
    rule: Mapping[str, Any]
    """What the study that judged it saved."""
    theirs: Mapping[str, Any]
    """The option as its own study saved it."""
    choose: Callable[[Tickets | None, float | None, Mapping[str, Any]], Applied]
    """Applies that option to the list, with these keys laid over it."""

    def apply(self, source: Source, tickets: Tickets | None, total: float | None) -> Applied:
        rule, own = self.rule, self.choose(None, None, {})
        chances = in_arms(own.chances, self.theirs["arms"], Arms(rule["arms"], rule["arm_values"]))
        unranked, limited = Unranked(rule), LimitedList.of(rule, source)
        if limited and total is not None and has_these_limits(rule):
            found = unranked.following(chances, None, None)
            return limited.noting(self._allocated_anew(own, found, tickets, total))
        drawing = LimitedList.of(self.theirs, source) or limited
        applied = unranked.following(
            chances, drawing.tickets(tickets) if drawing else tickets, total
        )
        applied = replace(
            applied, score=own.score, priority=own.priority, warnings=own.warnings, shift=own.shift
        )
        return unranked.noting(limited, applied) if limited else applied

    def _allocated_anew(
        self, own: Applied, found: Applied, tickets: Tickets | None, total: float
    ) -> Applied:
        """Lowering all chances alike would break a floor, so the rule's own models allocate.

        They are moved to the level that was `found` for the people whom the saved cut treats.
        """
        modelled, judged = (
            {name: float(np.sum(own.chances * values)) for name, values in each.expected.items()}
            for each in (own, found)
        )
        costs = judged["extra_cost"], modelled["extra_cost"]
        scale = costs[0] / costs[1] if min(costs) > 0 else 1.0
        shift = (judged["gain"] - modelled["gain"]) / (own.chances.sum() or 1.0)
        held_out = {key: self.rule[key] for key in ("held_out",) if key in self.rule}
        anew = self.choose(tickets, total, {**held_out, "cost_scale": scale})
        gain, cost = anew.expected["gain"] + shift, anew.expected["extra_cost"] * scale
        return replace(
            anew, expected={"gain": gain, "extra_cost": cost}, per_treated=found.per_treated
        )


def in_arms(rule: Floats, names: list[str], arms: Arms) -> Floats:
    """A rule whose arms have these names, in the arms of another study."""
    placed = np.zeros((len(arms.names) - 1, rule.shape[1]))
    for name, chances in zip(names[1:], rule, strict=True):
        if arm := 1 if len(names) == len(arms.names) == 2 else arms.find(name):
            placed[arm - 1] = chances
        elif chances.any():
            raise InputError(
                f"The rule gives the arm {name!r}, which is not among this study's treatments, "
                f"{listing(arms.names[1:], most=20)}.\nName the arms as the rule's study did."
            )
    return placed
