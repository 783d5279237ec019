"""One option of a saved rule, and the columns that it reads from a list."""

from collections.abc import Iterable
from dataclasses import dataclass

from costrule.base.lazy import lazy
from costrule.policy import people as names
from costrule.policy.schema import Option, SavedRule


@dataclass(frozen=True)
class SavedOption:
    saved: SavedRule
    option: Option

    @lazy
    def judged(self) -> "SavedOption | None":
        """The option that its study judged, if that was a saved one."""
        if self.saved.judged is None:
            return None
        theirs = SavedRule.of(self.saved.judged.rule)
        return SavedOption(theirs, theirs.options[self.saved.judged.option])

    @property
    def followed(self) -> "SavedOption":
        """Itself, or the judged option whose chances it gives."""
        follows = self.judged and names.JUDGED_CHANCES in self.option.policy.values.signals
        return self.judged.followed if self.judged and follows else self

    @property
    def promise_signals(self) -> list[str]:
        expected = self.saved.expected_of(self.option)
        return expected.signals if expected else []

    def columns_for(self, signals: Iterable[str]) -> list[str]:
        saved, columns = self.saved, list[str]()
        for source, _, what in (signal.partition(":") for signal in signals):
            if source == names.MODEL and saved.models:
                columns += [*saved.models.codings, *saved.models.prediction_columns]
            elif source == names.TREE and saved.models:
                columns += saved.models.asked
            elif source == names.JUDGED and self.judged:
                columns += self.judged.needed
            elif source == names.GROUP and saved.limits:
                columns += saved.limits.columns
            elif source in (names.GUIDELINE, names.RANKING):
                columns.append(what)
        return list(dict.fromkeys(columns))

    @lazy
    def needed(self) -> list[str]:
        """The columns on which a person's chances depend, and those of the limits."""
        saved, policy = self.saved, self.option.policy
        columns = self.columns_for(policy.values.signals)
        columns += saved.models.codings if saved.models and policy.bars_arms else ()
        columns += saved.limits.columns if saved.limits and policy.limits != "ignored" else ()
        return list(dict.fromkeys(columns))

    @lazy
    def helpful(self) -> list[str]:
        """The further columns that, if a list has them, fit the promise to its own people."""
        columns = self.columns_for(self.promise_signals)
        columns += (
            self.saved.models.codings if self.saved.models and self.saved.models.could_get else ()
        )
        columns += self.judged.helpful if self.judged else ()
        return [name for name in dict.fromkeys(columns) if name not in self.needed]

    @property
    def unit_column(self) -> str | None:
        """The column whose members are drawn together."""
        limits = self.saved.limits if self.option.policy.limits != "ignored" else None
        theirs = self.followed.unit_column if self.followed is not self else None
        return theirs or (limits.assign_by if limits else None)
