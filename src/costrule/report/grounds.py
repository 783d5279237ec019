"""What the first page's answers are made from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from costrule.policy.tuning import DETECTABLE
from costrule.report.scale import Scale
from costrule.report.wording import Row, Wording
from costrule.results.shown import Shown
from costrule.results.tuning import LIKELY_STOPPED
from costrule.views import notes

_AGAINST_THE_PROMISE = {
    "higher": "The rule gained more than its own study promised.",
    "lower": "The rule gained less than its own study promised.",
    "no": "The rule's gain fits what its own study promised.",
    "not": "The rule's gain cannot be compared with what its own study promised.",
}


def expected_gain(row: Row) -> list[float]:
    """With its lower and upper limit."""
    return [row[f"expected_gain{end}"] for end in ("", "_lower", "_upper")]


def may_have_stopped(noted: notes.Advice, level: float) -> bool:
    """Whether the advice is a judged rule that is too likely to do nothing to be called clear.

    A likely range does not show that, since it comes from a mean and a variance alone.
    """
    return noted["advice"] == "rule" and (noted["chance_that_it_stopped"] or 0) > 1 - level


@dataclass(frozen=True)
class Grounds:
    shown: Shown
    noted: notes.Advice
    words: Wording
    scale: Scale
    steps: Sequence[notes.Step]
    """What a smaller and a larger budget would change."""
    uses: Sequence[Row]
    """The rows of the table `limits`."""
    promise: Sequence[Mapping[str, str]]
    lost_to_a_holdout: float | None
    """Given where the verdict is to keep testing."""

    @property
    def advice(self) -> Row:
        return self.shown.options[self.noted["advice"]]

    @property
    def value(self) -> float | None:
        value: float | None = self.words.config["outcome_value"]
        return value

    @property
    def level(self) -> float:
        level: float = self.words.config["level"]
        return level

    def about_the_study(self) -> Iterator[str]:
        """What limits the trust in any verdict."""
        if not self.words.config["randomized"]:
            yield (
                "The study was not randomised, so hidden differences between people could distort "
                "these figures."
            )
        if self.words.sure:
            yield (
                "Some people were sure to be treated in the study, so these figures leave out "
                "their gain and cost."
            )
        yield from self._about_the_check()

    @property
    def evidence(self) -> str:
        """The start of a sentence on what is clear."""
        if self.noted["chance_that_it_stopped"] is None:
            is_a_trial = self.words.config["randomized"]
            return "The study shows" if is_a_trial else "Taken at face value, the study shows"
        if may_have_stopped(self.noted, self.level):
            return "Unless the rule has stopped working, this check and the study before it show"
        return "This check and the rule's own study together show"

    def _about_the_check(self) -> Iterator[str]:
        stopped, rule = self.noted["chance_that_it_stopped"], self.shown.options["rule"]
        for verdict in (row["verdict"].split()[0] for row in self.promise[:1]):
            if stopped is None:
                yield _AGAINST_THE_PROMISE[verdict]
                continue
            if is_too_small := verdict == "no" and rule["gain_lower"] <= 0:
                least = self.scale.gain(DETECTABLE * rule["gain_std_error"])
                yield "This check alone is too small to tell whether the rule still works."
                yield f"It could be relied on to show an effect only if that came to {least}."
            elif stopped <= LIKELY_STOPPED:
                yield _AGAINST_THE_PROMISE[verdict]
            if is_too_small or stopped > LIKELY_STOPPED or may_have_stopped(self.noted, self.level):
                yield f"The chance that the rule has stopped working is {_about(stopped)}."
            if stopped > LIKELY_STOPPED and self.noted["advice"] != "rule":
                yield "So it is not advised."


def _about(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"about {chance:.0%}"
