"""The linear programme, with its bounds moved until each limit's measured use keeps to it.

The programme sees modelled costs, but a limit is judged by measured ones: the one-step estimate in
a study, or the expected costs on a list. As with the paper's k_n, the bounds are therefore offset
by the gap between the two. `Programme._search` finds that offset.

Fold models differ in level, so each fold is a programme of its own, with its part of each limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.allocate import tuning
from costrule.allocate.limits import Limits
from costrule.allocate.people import bounds_of, is_estimated, items_of
from costrule.allocate.programme.highs import new_highs
from costrule.allocate.programme.items import Items, Prices, best_arm, sums_by, total_use
from costrule.allocate.programme.large import Allocation, Solver
from costrule.allocate.programme.small import Bounds, Small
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
class _Trial:
    """One allocation that the search has tried. Uses are sums, with an entry for each limit."""

    lines: list[Allocation]
    value: float
    modelled: Floats
    measured: Floats


@dataclass(frozen=True)
class _Mix:
    """A lottery among allocations, whose uses are the weighted means of theirs."""

    trials: Sequence[_Trial]
    shares: Floats

    @classmethod
    def best(cls, trials: Sequence[_Trial], bounds: Bounds, estimated: Flags) -> "_Mix":
        """The mix of most value whose measured uses keep to the bounds, or else the nearest."""
        if len(trials) == 1:
            return cls(trials, np.ones(1))
        # The trials differ little, so each is measured from the last.
        last = trials[-1]
        value = np.array([[trial.value - last.value] for trial in trials])
        uses = np.array([trial.measured - last.measured for trial in trials])
        one_of_them = np.arange(len(trials) + 1)[:, None] > 0
        items = Items(value, list(uses.T[estimated, :, None]), np.ones(1), one_of_them)
        left = bounds.less(last.measured)
        left = Bounds(left.low[estimated], left.high[estimated], left.fine[estimated])
        return cls(trials, Solver([items]).solve([left])[0].rule[:, 0])

    @property
    def modelled(self) -> Floats:
        return self.shares @ np.array([trial.modelled for trial in self.trials])

    @property
    def measured(self) -> Floats:
        return self.shares @ np.array([trial.measured for trial in self.trials])


@dataclass(frozen=True)
class Programme:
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
            [
                [np.abs(use * own.allowed[1:]).mean(axis=0) @ own.mass for use in own.use]
                for own in lines
            ]
        )
        least, bounds = np.zeros(sizes.shape), bounds_of(self.limits, np.inf)
        if len(lines) > 1 and (bounds.low.max() > 0 or not self.limits.allowed[0].all()):
            each = np.ones(self.benefit.shape)
            counts = replace(self, benefit=-each, amounts=[each] * len(self.amounts), line=None)
            low = np.where(estimated, -np.inf, bounds.low)
            free = replace(bounds, low=low, high=np.where(estimated, np.inf, bounds.high))
            rule = np.empty((len(each), sum(map(len, lines))))
            rule[:, self._items[1]] = replace(counts, hurdle=0.0).as_modelled(free).rule
            by_line = np.split(rule, np.cumsum([*map(len, lines[:-1])]), axis=1)
            least = np.array([items.used(own) for items, own in zip(lines, by_line, strict=True)])
        return least, (sizes + 1e-300) / (sizes + 1e-300).sum(axis=0)

    def _trial(self, solver: Solver, bounds: Bounds, for_others: bool = False) -> _Trial:
        (least, share), lines = self._parts, self._items[0]
        low, high = (least + (end - least.sum(axis=0)) * share for end in (bounds.low, bounds.high))
        parts = [Bounds(*ends, bounds.fine) for ends in zip(low, high, strict=True)]
        found = solver.solve(parts, for_others)
        pairs = list(zip(lines, found, strict=True))
        modelled = np.sum([items.used(own.rule) for items, own in pairs], axis=0)
        measured, rule = modelled.copy(), np.hstack([own.rule for own in found])
        measured[is_estimated(self.limits.priced)] = total_use(self._measured, rule)
        value = sum(float(np.vdot(items.value, own.rule * items.mass)) for items, own in pairs)
        return _Trial(found, value, modelled, measured)

    def gap(self, rule: Floats) -> Floats:
        """Each limit's measured use less its modelled use. A similar rule's starts the search."""
        return self.limits.used(rule, self.measured) - self.limits.used(rule, self.amounts)

    def as_modelled(self, bounds: Bounds) -> Allocated:
        """The allocation whose modelled uses meet the bounds."""
        return self._allocated(_Mix([self._trial(Solver(self._items[0]), bounds)], np.ones(1)))

    def calibrated(self, bounds: Bounds, offset: Floats | float = 0.0) -> Allocated:
        """The allocation whose measured uses meet the bounds. `offset` is a guess at the gap."""
        return self._allocated(self._search(Solver(self._items[0]), bounds, offset))

    def _allocated(self, mix: _Mix) -> Allocated:
        rule = sum(
            share * np.hstack([line.rule for line in trial.lines])
            for share, trial in zip(mix.shares, mix.trials, strict=True)
            if share
        )
        prices = np.array([[line.prices.first for line in trial.lines] for trial in mix.trials])
        # An allocation that overshot into a fine may be in the mix, but says nothing of the prices.
        unfined = mix.shares * [not any(map(Items.is_fined, self._items[0], p)) for p in prices]
        fined = bool(unfined.sum() < 1 / 2)
        return Allocated(
            np.where(rule > 1 - 1e-12, 1.0, rule).take(self._items[1], axis=1),
            np.average(prices, axis=0, weights=mix.shares if fined else unfined),
            mix.modelled,
            fined,
        )

    def for_others(self, bounds: Bounds, offset: Floats | float = 0.0) -> Prices:
        """The prices of one allocation that keeps to the bounds. They apply to anybody.

        A mix has no prices, so this is solved at the mix's offset, and then further inside for as
        long as it breaks a bound.
        """
        solver = Solver(self._items[0])
        mix = self._search(solver, bounds, offset)
        offset = mix.measured - mix.modelled
        for turn in range(tuning.MOST_CALIBRATIONS):
            trial = self._trial(solver, bounds.less(offset), for_others=True)
            excess = self._beyond_rounding(bounds.excess(trial.measured))
            if not excess.any() or self._is_out_of_reach([*mix.trials, trial]):
                break
            offset = offset + 2**turn * excess
        return trial.lines[0].prices

    def _search(self, solver: Solver, bounds: Bounds, offset: Floats | float) -> _Mix:
        """Try offsets until a mix of their allocations meets the bounds by its measured uses.

        The next offset is the best mix's gap between measured and modelled use, plus a multiple of
        what that mix still misses by. The multiple doubles, so the allocations soon lie on both
        sides of each bound, where a mix meets it exactly. For one limit, this is the method of
        false position with a bracket that widens.
        """
        trials, estimated = list[_Trial](), is_estimated(self.limits.priced)
        for turn in range(tuning.MOST_CALIBRATIONS):
            trials.append(latest := self._trial(solver, bounds.less(offset)))
            prices = np.mean([line.prices.first for line in latest.lines], axis=0)
            if not self._beyond_rounding(bounds.miss(latest.measured, prices)).any():
                return _Mix([latest], np.ones(1))
            mix = _Mix.best(trials, bounds, estimated)
            miss = self._beyond_rounding(bounds.excess(mix.measured))
            if not miss.any() and turn + 1 < tuning.CALIBRATIONS_TO_USE_UP:
                miss = self._beyond_rounding(bounds.miss(mix.measured, prices))
            is_done = not miss.any() or self._is_out_of_reach(trials)
            if is_done and turn + 1 >= tuning.LEAST_CALIBRATIONS:
                break
            offset = mix.measured - mix.modelled + (2**turn - 1) * miss
        return mix

    def _is_out_of_reach(self, trials: Sequence[_Trial]) -> bool:
        """Whether every fold breaks a bound, and moving the bounds has changed no use."""
        pairs = zip(self._items[0], trials[-1].lines, strict=True)
        return (
            len(trials) > 1
            and all(items.is_fined(line.prices.first) for items, line in pairs)
            and not self._beyond_rounding(trials[-1].measured - trials[-2].measured).any()
        )

    def _beyond_rounding(self, miss: Floats) -> Floats:
        """The misses of the estimated limits. Counts are met by the programme itself."""
        rounding = 1e-10 * self._items[0][0].scales[1:] * self.limits.weight.sum()
        return np.where(is_estimated(self.limits.priced) & (np.abs(miss) > rounding), miss, 0.0)

    def shares_at(self, changes: Floats, bounds: Bounds) -> Floats:
        """Each arm's share of the people, if each arm's value were changed by a column of these.

        It is for a lottery, whose items are only as many as the limits make kinds of people.
        """
        (items,) = self._items[0]
        small = Small(items, bounds, items.scales, np.zeros(len(items.use)))
        masses = [rule @ items.mass for rule in small.rules_at(changes, new_highs())]
        return np.transpose(masses) / items.mass.sum()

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
