"""What a scored list adds up to. The tallies of a long list's batches add up to the list's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.errors import listing
from costrule.config.voice import Voice
from costrule.policy import tuning
from costrule.policy.applying import Applied
from costrule.policy.holdout import Held
from costrule.policy.list_limits import Use, uses_of
from costrule.policy.listed import Listed
from costrule.policy.saved_option import SavedOption
from costrule.policy.schema import Option


@dataclass(frozen=True)
class Tally:
    rows: int
    by_arm: Floats
    undecided: int
    """Those who have a chance between 0 and 1."""
    losing: float
    """Those who are treated for a saving."""
    planned: float
    """The expected spend of the chances, before any draw."""
    expected: Sequence[float]
    """The sums of the expected gain and extra cost, as drawn. A rule may have none."""
    gradients: Sequence[Floats]
    """Those sums' derivatives by the coefficients of the expected effects."""
    lacking: Sequence[str]
    """The columns for want of which the sums assume people like the study's."""
    uses: Sequence[Use]
    held: Held | None

    @classmethod
    def of(cls, listed: Listed, applied: Applied, held: Held | None = None) -> "Tally":
        given, losing, planned = applied.given, 0.0, math.nan
        values = [expected.values for expected in listed.expected]
        if values:
            losing = float(np.sum(given * (values[0] < 0) * (values[1] < 0)))
            planned = float(np.sum(applied.chances * values[1]))
        return cls(
            rows=given.shape[1],
            by_arm=given.sum(axis=1),
            undecided=int(np.sum((given % 1).any(axis=0))),
            losing=losing,
            planned=planned,
            expected=[float(np.sum(given * each)) for each in values[:2]],
            gradients=[expected.gradients([given])[0] for expected in listed.expected[:2]],
            lacking=listed.lacking,
            uses=uses_of(listed.people.limits, applied.chances, given, values[1:]),
            held=held,
        )

    def account(self, saved_option: SavedOption, total: float | None) -> dict[str, Any]:
        """The number treated, and the totals against treating nobody, with their intervals.

        The totals are the spend, the gain and, where a gain has a value, the net benefit.
        """
        saved, option = saved_option.saved, saved_option.option
        model, account = saved.expected_of(option), dict[str, Any](treated=float(self.by_arm.sum()))
        margins = {}
        for name, place in (("spend", 1), ("gain", 0)):
            value = margin = math.nan
            if model and (name == "spend" or total is None or not option.gain_needs_its_cut):
                regression, value = model.regressions[place], self.expected[place]
                variance = regression.variance(self.gradients[place])
                variance += self.rows * np.dot(self.by_arm, regression.noise or 0 * self.by_arm)
                is_known = name == "spend" and saved.known_costs
                margin = 0.0 if is_known else saved.critical * math.sqrt(variance)
            margins[name] = below = margin
            if name == "spend" and saved.costs_never_negative:
                below = min(margin, max(value, 0.0))
            account |= _with_interval(name, value, below, margin)
        if worth := saved.outcome_value:
            net = worth * account["gain"] - account["spend"]
            margin = _margin_of_difference(worth * margins["gain"], margins["spend"], option)
            account |= _with_interval("net_benefit", net, margin, margin)
        if self.lacking and account["treated"]:
            account["assumes"] = (
                f"The list lacks usable values of {listing(self.lacking)}. In that respect, its "
                "totals assume people like the study's."
            )
        return account

    def __add__(self, other: "Tally") -> "Tally":
        uses = {(each.name, each.group): each for each in self.uses}
        for each in other.uses:
            earlier = uses.get(key := (each.name, each.group))
            uses[key] = replace(each, sums=each.sums + earlier.sums) if earlier else each
        return Tally(
            self.rows + other.rows,
            self.by_arm + other.by_arm,
            self.undecided + other.undecided,
            self.losing + other.losing,
            self.planned + other.planned,
            [mine + theirs for mine, theirs in zip(self.expected, other.expected, strict=True)],
            [mine + theirs for mine, theirs in zip(self.gradients, other.gradients, strict=True)],
            list(dict.fromkeys([*self.lacking, *other.lacking])),
            list(uses.values()),
            self.held + other.held if self.held and other.held else self.held or other.held,
        )

    def warnings(self, saved_option: SavedOption, total: float | None) -> list[str]:
        option, voice = saved_option.option, saved_option.saved.voice
        return [*self._broken(option, total), *self._money_left(option, total, voice)]

    def _broken(self, option: Option, total: float | None) -> list[str]:
        """Without a total, a share holds only on average, so chance alone gets no warning."""
        names, follows_limits = [], (option.with_a_total or option.policy).limits == "kept"
        for use in self.uses:
            people, _, amount, squares = use.sums
            if not people:
                continue
            low, high = (end * (1 if use.is_total else people) for end in (use.low, use.high))
            if use.group:
                peers = np.sum([each.sums for each in self.uses if each.name == use.name], axis=0)
                low = high = people * peers[2] / (peers[0] or 1)
            by_chance = follows_limits and total is None and not use.is_total and high != 0
            doubt = tuning.SURE_SHIFT * math.sqrt(max(squares, low, 0)) * by_chance
            slack = doubt + 1e-6 * abs(amount)
            if not low - slack <= amount <= high + slack:
                names.append(use.name)
        if not (names := list(dict.fromkeys(names))):
            return []
        remedy = "The option that you chose does not follow the limits."
        remedy = "Give a total to keep to every limit exactly." if follows_limits else remedy
        return [f"This list breaks the limit{'s' * (len(names) > 1)} {listing(names)}. {remedy}"]

    def _money_left(self, option: Option, total: float | None, voice: Voice) -> list[str]:
        if total is None or math.isinf(total):
            return []
        left, policy = total - self.planned, option.with_a_total or option.policy
        if left < -tuning.NOTABLE_EXCESS * total and policy.counts_own_costs:
            return [
                f"This list is expected to cost {voice.money(self.planned)}, which exceeds your "
                f"total of {voice.worth(total)}. The rule was saved by an earlier release, which "
                "counts everybody at the study's mean cost. Run its config again to get a rule "
                "that keeps to the total."
            ]
        rounding = (
            tuning.NOTABLE_EXCESS
            if policy.counts_own_costs and not policy.values.ranks_by_gain
            else 1e-9
        )
        if not left > rounding * max(total, abs(self.planned)):
            return []
        why = "This option has nobody else to treat."
        if policy.prices:
            why = "No further treatment is both allowed and expected to be worth giving."
        elif policy.values.ranks_by_gain and policy.outcome_value:
            why = "No further treatment is expected to be worth the cost."
        elif policy.values.ranks_by_gain:
            why = "No further treatment is expected to help."
        amounts = f"about {voice.money(left)} left over, of your total of {voice.worth(total)}"
        return [f"This list has {amounts}. {why}"]


def _with_interval(name: str, value: float, below: float, above: float) -> dict[str, float]:
    return {name: value, f"{name}_lower": value - below, f"{name}_upper": value + above}


def _margin_of_difference(of_worth: float, of_spend: float, option: Option) -> float:
    """The margin of a gain's worth less its spend, from the margins of the two.

    Their errors are taken to be correlated as they were in the study. A rule that does not say how
    gets −1, which gives the widest margin.
    """
    correlation = option.promise.correlation if option.promise else None
    product = (-1.0 if correlation is None else correlation) * of_worth * of_spend
    return math.sqrt(abs(of_worth**2 + of_spend**2 - 2 * product))
