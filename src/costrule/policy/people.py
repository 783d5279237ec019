"""People as a policy sees them, whether they are a study's or a list's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from costrule.allocate.allocator import Values
from costrule.allocate.limits import Limits
from costrule.base.arrays import Flags, Floats
from costrule.expected.terms import Signals

MODEL, TREE, JUDGED, EXPECTED = "model", "tree", "judged", "expected"
GUIDELINE, RANKING, RAW_SCORE, GROUP = "guideline", "ranking", "score", "group"
"""A signal is named SOURCE:WHAT, as in model:gain or guideline:COLUMN. These are the sources."""

MODEL_RATIO, JUDGED_CHANCES, JUDGED_SCORE = f"{MODEL}:ratio", f"{JUDGED}:chances", f"{JUDGED}:score"
TREE_CHANCES, TREE_SCORE = f"{TREE}:probabilities", f"{TREE}:score"


def effect_signals(source: str, resources: int) -> list[str]:
    """The names of a source's effects on the gain, the extra cost and each further resource."""
    further = (f"resource{place}" for place in range(1, resources + 1))
    return [f"{source}:{what}" for what in ("gain", "extra_cost", *further)]


def effects_as_signals(source: str, effects: Sequence[Floats]) -> dict[str, Floats]:
    return dict(zip(effect_signals(source, len(effects) - 2), effects, strict=False))


@dataclass(frozen=True)
class People:
    signals: Signals
    limits: Limits
    """The study's limits, as they apply to these people. They also hold the people's weights."""
    as_priced: Limits
    """The same with the study's groups, in the study's proportions, which saved prices are for."""
    could_get: Flags | None = None
    """By arm, the control first: who is of a kind that could get it in the study."""
    judged_values: Values | None = None
    """Where the study judged a saved rule, the values by which that rule spends a total."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of treatments and of people."""
        return self.limits.arms - 1, len(self.limits.weight)

    def with_signals(self, signals: Signals) -> "People":
        return replace(self, signals={**self.signals, **signals})
