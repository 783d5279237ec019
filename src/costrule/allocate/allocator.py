"""Allocate within each fold, so that the one-step use of every limit keeps to it (step 2c).

Fold models differ in level, so each fold is a programme of its own, with its part of each limit.
The programmes see modelled costs. As with the paper's k_n, their bounds are moved until the
one-step estimates meet the limits, and a mix of the last few allocations meets them exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.allocate import tuning
from costrule.allocate.limits import Limits
from costrule.allocate.people import bounds_of, is_estimated, items_of
from costrule.allocate.programme.items import Items, Prices, best_arm, sums_by, total_use
from costrule.allocate.programme.large import Allocation, Solver
from costrule.allocate.programme.small import Bounds
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy


@dataclass(frozen=True)
class Allocated:
    rule: Floats
    prices: Floats
    """A row for each fold, and a column for each priced limit."""
    modelled: Floats
    """Each limit's use by the models, as a sum."""
    fined: bool
    """Whether some fold could not meet its part of the limits, so that its prices are no gains."""


@dataclass(frozen=True)
class _Round:
    lines: list[Allocation]
    value: float
    modelled: Floats
    measured: Floats


@dataclass(frozen=True)
class Allocator:
    """All that does not depend on the bounds is worked out once."""

    limits: Limits
    offered: Flags
    benefit: Floats
    amounts: Sequence[Floats]
    """δC, and the same for each further resource."""
    hurdle: float
    measured: Sequence[Floats]
    """The values by which those are judged, such as ΓC."""
    line: Integers | None = None
    """Each person's fold."""

    @lazy
    def _items(self) -> tuple[list[Items], Integers]:
        """Each fold's distinct items, and each person's place among all of those."""
        items, own = items_of(self.limits, self.offered, self.benefit, self.amounts, self.hurdle)
        line, place = np.zeros(len(items), int), np.empty(len(items), np.intp)
        lines: list[Items] = []
        line[own] = 0 if self.line is None else self.line
        for label in np.unique(line):
            distinct, among = items.take(members := np.flatnonzero(line == label)).distinct()
            place[members] = among + sum(map(len, lines))
            lines.append(distinct)
        return lines, place[own]

    @lazy
    def _measured(self) -> list[Floats]:
        """For each limit that is estimated, the sum of each item's values."""
        priced, weight = self.limits.priced, self.limits.weight
        own = (each.use(self.measured) for each in priced if each.resource is not None)
        return [sums_by(self._items[1], use * weight) for use in own]

    @lazy
    def _parts(self) -> tuple[Floats, Floats]:
        """By fold: what the fewest treatments that the counts allow use, and its share of the rest.

        So a fold can meet its part of the counts whenever the whole study can.
        """
        lines, estimated = self._items[0], is_estimated(self.limits.priced)
        sizes = np.array(
            [[np.abs(use).mean(axis=0) @ own.mass for use in own.use] for own in lines]
        )
        least, bounds = np.zeros(sizes.shape), bounds_of(self.limits, np.inf)
        if len(lines) > 1 and (bounds.low.max() > 0 or not self.limits.allowed[0].all()):
            each = np.ones(self.benefit.shape)
            counts = replace(self, benefit=-each, amounts=[each] * len(self.amounts), line=None)
            low = np.where(estimated, -np.inf, bounds.low)
            free = replace(bounds, low=low, high=np.where(estimated, np.inf, bounds.high))
            rule = np.empty((len(each), sum(map(len, lines))))
            rule[:, self._items[1]] = replace(counts, hurdle=0.0).rule(free)
            by_line = np.split(rule, np.cumsum([*map(len, lines[:-1])]), axis=1)
            least = np.array([items.used(own) for items, own in zip(lines, by_line, strict=True)])
        return least, (sizes + 1e-300) / (sizes + 1e-300).sum(axis=0)

    def _round(self, solver: Solver, bounds: Bounds, for_others: bool = False) -> _Round:
        (least, share), lines = self._parts, self._items[0]
        low, high = (least + (end - least.sum(axis=0)) * share for end in (bounds.low, bounds.high))
        parts = [Bounds(*ends, bounds.fine) for ends in zip(low, high, strict=True)]
        found = solver.solve(parts, for_others)
        pairs = list(zip(lines, found, strict=True))
        modelled = np.sum([items.used(own.rule) for items, own in pairs], axis=0)
        measured, rule = modelled.copy(), np.hstack([own.rule for own in found])
        measured[is_estimated(self.limits.priced)] = total_use(self._measured, rule)
        value = sum(float(np.vdot(items.value, own.rule * items.mass)) for items, own in pairs)
        return _Round(found, value, modelled, measured)

    def rule(self, bounds: Bounds) -> Floats:
        """By the models alone."""
        found = self._round(Solver(self._items[0]), bounds).lines
        return np.hstack([own.rule for own in found]).take(self._items[1], axis=1)

    def at(self, prices: Prices) -> Floats:
        """The rule that these prices give."""
        return np.hstack([prices.rule(each) for each in self._items[0]]).take(
            self._items[1], axis=1
        )

    def calibrated(self, bounds: Bounds) -> Allocated:
        rounds, shares = self._rounds(Solver(self._items[0]), bounds)
        mixed = [(share, own) for share, own in zip(shares, rounds, strict=True) if share]
        rule = sum(share * np.hstack([each.rule for each in own.lines]) for share, own in mixed)
        prices = np.array([[each.prices.first for each in own.lines] for own in rounds])
        # An allocation that overshot into a fine may be in the mix, but says nothing of the prices.
        plain = shares * [not any(map(Items.is_fined, self._items[0], own)) for own in prices]
        fined = bool(plain.sum() < 1 / 2)
        return Allocated(
            np.where(rule > 1 - 1e-12, 1.0, rule).take(self._items[1], axis=1),
            np.average(prices, axis=0, weights=shares if fined else plain),
            shares @ np.array([own.modelled for own in rounds]),
            fined,
        )

    def for_others(self, bounds: Bounds) -> tuple[Floats, Prices]:
        """The same as one allocation and not a mix, with the prices that apply it to anybody."""
        rounds, shares = self._rounds(solver := Solver(self._items[0]), bounds)
        offset = shares @ np.array([own.measured - own.modelled for own in rounds])
        (found,) = self._round(solver, _less(bounds, offset), for_others=True).lines
        return found.rule.take(self._items[1], axis=1), found.prices

    def _varied(self, changes: Floats) -> Solver:
        """A programme for each column of `changes`, which is added to the arms' values."""
        (items,) = self._items[0]
        return Solver([replace(items, value=items.value + each[:, None]) for each in changes.T])

    def shares_at(self, changes: Floats, bounds: Bounds) -> Floats:
        """Each arm's share of the people, if each arm's value were changed by a column of these."""
        found = self._varied(changes).totals([bounds] * changes.shape[1])
        return np.transpose(found) / self._items[0][0].mass.sum()

    def rules_at(self, changes: Floats, bounds: Bounds) -> Iterator[Floats]:
        """The rules that have those shares."""
        found = self._varied(changes).solve([bounds] * changes.shape[1])
        return (own.rule.take(self._items[1], axis=1) for own in found)

    def harmed(self, rule: Floats) -> float:
        """The share of people whose arm is expected to harm them, and their unit on the whole."""
        value = np.hstack([items.value for items in self._items[0]]).take(self._items[1], axis=1)
        could_be_spared = True if self.limits.possible is None else self.limits.possible[0]
        forced = rule * ((value < 0) & (self.benefit < 0) & could_be_spared)
        return float(np.average(forced.sum(axis=0), weights=self.limits.weight))

    def next_best(self, prices: Floats, share: float) -> Floats:
        """For that share of people who are nearest to a tie: the next best arm less the best."""
        lines, place = self._items
        net = np.hstack([items.net(own) for items, own in zip(lines, prices, strict=True)])
        arms, columns = np.arange(len(net))[:, None], np.arange(net.shape[1])
        best = best_arm(net)
        others = np.where(arms == best, -np.inf, net)
        lead = net[best, columns] - others.max(axis=0)
        near = np.isfinite(lead) & (lead <= np.quantile(lead[place], share, method="lower"))
        moves = near * (1.0 * (arms == best_arm(others)) - (arms == best))
        return moves[1:].take(place, axis=1)

    def _rounds(self, solver: Solver, bounds: Bounds) -> tuple[list[_Round], Floats]:
        """The allocations that were tried, and the share of each in the mix."""
        estimated, offset = is_estimated(self.limits.priced), np.zeros(len(bounds.low))
        slack = 1e-10 * self._items[0][0].scales[1:] * self.limits.weight.sum()
        rounds, offsets = list[_Round](), list[Floats]()
        for count in range(tuning.MOST_CALIBRATIONS):
            rounds.append(last := self._round(solver, _less(bounds, offset)))
            offsets.append(offset)
            prices = np.mean([each.prices.first for each in last.lines], axis=0)
            priced = np.where(prices > 0, bounds.high, bounds.low)
            binds = (prices != 0) & np.isfinite(priced)  # Beside a fine, a sign may be rounding.
            target = np.where(binds, priced, np.clip(last.measured, bounds.low, bounds.high))
            miss = np.where(estimated, last.measured - target, 0)
            if np.all(np.abs(miss) <= slack):
                return [last], np.ones(1)
            shares, used = _mix(rounds, bounds, estimated)
            beyond = np.abs(used - np.clip(used, bounds.low, bounds.high)) > 1e3 * slack
            on_target = np.abs(used - target)[miss != 0] <= 1e3 * slack[miss != 0]
            if count > 1 and not beyond.any() and (on_target.all() or count > 4):
                break
            # Chasing every target from the last allocation would swing ever wider.
            if count > 1 and beyond.any():
                miss = last.measured - np.clip(last.measured, bounds.low, bounds.high)
            elif count > 1:
                offset, miss = shares @ offsets, np.where(miss != 0, used - target, 0)
            # Later steps overshoot, so that the limit lies between two allocations.
            step = last.measured - last.modelled - offset if not count else miss * 2 ** (count - 1)
            offset = offset + np.where(estimated & (miss != 0), step, 0) * (1.5 if count else 1)
        return rounds, shares


def _less(bounds: Bounds, offset: Floats) -> Bounds:
    return replace(bounds, low=bounds.low - offset, high=bounds.high - offset)


def _mix(rounds: Sequence[_Round], bounds: Bounds, estimated: Flags) -> tuple[Floats, Floats]:
    """The best mix that keeps to the estimated limits, or the nearest, and what it uses."""
    value, used = np.array([[own.value] for own in rounds]), np.array([r.measured for r in rounds])
    shares = np.ones(1)
    if len(rounds) > 1:
        # They differ little, so each is measured from the last.
        use = list((used - used[-1]).T[estimated, :, None])
        allowed = np.arange(len(rounds) + 1)[:, None] > 0
        own = Bounds(*(each[estimated] for each in vars(_less(bounds, used[-1])).values()))
        (found,) = Solver([Items(value - value[-1], use, np.ones(1), allowed)]).solve([own])
        shares = found.rule[:, 0]
    return shares, shares @ used
