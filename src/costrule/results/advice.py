"""Which option to advise: the best bet, or a simpler one that loses next to nothing.

A budget holder has to choose something, so the choice does not wait for significance (Claxton, The
irrelevance of inference, 1999). How sure it is stands beside it. docs/report.md has this in words.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from costrule.base.lazy import lazy
from costrule.results import tuning
from costrule.results.prospects import Prospects, Row

# From the simplest and fairest. Any other name is a guideline of the user's.
_KINDS = (
    "nobody",
    "everybody",
    "random",
    "guideline",
    "ranking",
    "simple",
    "only",
    "rule",
    "unlimited",
)
_ALIKE_FOR_ALL = _KINDS[:3]


def kind_of(option: str, guidelines: Sequence[str]) -> str:
    return "guideline" if option in guidelines else option.partition(":")[0]


def near_the_best(benefits: Mapping[str, float]) -> list[str]:
    """The options that lose next to nothing against the best, in the order in which they came."""
    best = max(benefits.values())
    enough = best - tuning.SLIGHT_LOSS * abs(best)
    return [name for name, benefit in benefits.items() if benefit >= enough]


@dataclass(frozen=True)
class Choice:
    options: Mapping[str, Row]
    on_offer: Sequence[str]
    guidelines: Sequence[str]
    prospects: Prospects
    """Those of the expected gains."""
    value: float | None
    in_use: str | None = None
    """A judged rule. To keep to it is simpler than any change."""

    def _complexity(self, option: str) -> int:
        return _KINDS.index(kind_of(option, self.guidelines))

    @lazy
    def fitting(self) -> Prospects:
        """Of the options within the budget, simplest first. If there are none, of the cheapest."""
        names = sorted(self.on_offer, key=self._complexity)
        fit = [n for n in names if self.options[n]["within_budget"]]
        return self.prospects.among(fit or [min(names, key=lambda n: self.options[n]["spend"])])

    @property
    def comparable(self) -> list[Row]:
        """An option that breaks a limit, or that is not identified, is no alternative."""
        rows = self.options.values()
        return [r for r in rows if r.get("within_limits", True) and r.get("identified", True)]

    @property
    def repeats(self) -> dict[str, str]:
        """For every option, the simplest that is the same allocation."""
        names = {row["option"] for row in self.comparable}
        offered = sorted(names - {"observed"}, key=lambda n: (self._complexity(n), n))
        return {
            "observed": "observed",
            **(self.prospects.among(offered).repeats() if offered else {}),
        }

    @lazy
    def expected(self) -> dict[str, float]:
        """The benefit of each distinct option that fits, simplest first."""
        distinct = self.fitting.among(list(dict.fromkeys(self.fitting.repeats().values())))
        return dict(zip(distinct.names, distinct.benefits(self.value).mean(axis=1), strict=True))

    @lazy
    def advice(self) -> str:
        near = near_the_best(self.expected)
        if self.in_use in near:
            return self.in_use
        return min(near, key=lambda name: (self._complexity(name), -self.expected[name]))

    @property
    def runners_up(self) -> list[str]:
        """The best other option, and the best that treats all alike if the advice does not."""
        others = sorted(set(self.expected) - {self.advice}, key=lambda n: (-self.expected[n], n))
        fair = [name for name in others if kind_of(name, self.guidelines) in _ALIKE_FOR_ALL]
        if kind_of(self.advice, self.guidelines) in _ALIKE_FOR_ALL:
            return others[:1]
        return list(dict.fromkeys([*others[:1], *fair[:1]]))
