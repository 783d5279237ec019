"""Score a list by a saved option. Without a total, a result depends on its own row alone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.tickets import Tickets
from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats, Integers
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.base.lazy import lazy
from costrule.base.phrases import percent
from costrule.config.options import ADVISED, RULE
from costrule.policy.applying import Applied, Total, applied
from costrule.policy.arguments import check_holdout, check_reasons, check_total
from costrule.policy.holdout import Holdout, with_holdout
from costrule.policy.identity import RULE_ID, rule_id
from costrule.policy.listed import Listed
from costrule.policy.reasons import explained_source, reason_columns
from costrule.policy.saved_option import SavedOption
from costrule.policy.schema import SavedRule
from costrule.policy.tally import Tally
from costrule.readers.labels import read_identifiers
from costrule.readers.options import Reading
from costrule.readers.source import Request, Source
from costrule.views.scope import unit_names


@dataclass(frozen=True)
class Scored:
    columns: Columns
    listed: Listed
    applied: Applied
    tally: Tally
    warnings: Sequence[str] = ()
    """With `account`, they need the whole list, so a batch has neither."""
    account: Mapping[str, Any] | None = None

    @property
    def rule(self) -> Floats:
        """Each arm's probability, or with a seed the draw."""
        return self.applied.given

    @property
    def ranks(self) -> Integers:
        """Each person's place in the queue, from 1. People who are tied share one."""
        priority = self.applied.priority
        return np.searchsorted(np.sort(-priority), -priority) + 1


@dataclass(frozen=True)
class Scorer:
    saved: SavedRule
    document: Mapping[str, Any]
    """The file that it was read from."""
    asked: str | None = None
    """The option's name, or `advised`. None stands for the rule."""

    @classmethod
    def of(cls, document: Mapping[str, Any], asked: str | None = None) -> "Scorer":
        return cls(SavedRule.of(document), document, asked)

    @lazy
    def rule_id(self) -> str:
        return rule_id(self.document)

    @lazy
    def name(self) -> str:
        """That of the option which is applied."""
        name, known = self.asked or RULE, self.saved.options
        if name == ADVISED and self.saved.advice:
            return self.saved.advice
        if name in known:
            return name
        if self.saved.advice is None:
            raise InputError(
                f"This rule was saved by an earlier release, so it has no option {name!r}.\n"
                "Choose rule or simple, or run its config again to get the others."
            )
        cause = f"There is no option {name!r} to apply.{did_you_mean(str(name), [ADVISED, *known])}"
        if name in self.saved.unidentified:
            cause = (
                f"The study could not judge the option {name!r}. That option gives some people an "
                "arm that nobody like them could get."
            )
        raise InputError(f"{cause}\nChoose among {listing([ADVISED, *known], most=50)}.")

    @lazy
    def saved_option(self) -> SavedOption:
        return SavedOption(self.saved, self.saved.options[self.name])

    @property
    def overruled_advice(self) -> str | None:
        """What the study advised, if the rule is applied by default and is something else."""
        advice = self.saved.advice
        return advice if self.asked is None and advice not in (None, RULE) else None

    def request(self, reading: Reading) -> Request:
        optional = [*filter(None, [self.saved.id]), *self.saved_option.helpful]
        # An option that asks nothing still needs to know the rows.
        return Request(self.saved_option.needed or None, reading, optional, keep_empty_rows=True)

    def identifiers(self, source: Source) -> Columns:
        name = self.saved.id
        if name is not None and name in source.columns:
            return {name: read_identifiers(source, name)}
        return {"row": source.rows.astype(np.int64)}

    def score(
        self,
        source: Source,
        seed: int | None = None,
        total: float | None = None,
        holdout: float | None = None,
        reasons: int | None = None,
    ) -> Scored:
        self.check(seed, total, holdout, reasons)
        listed = Listed(self.saved_option, source)
        unlike = listed.likeness.warnings()
        spent = self.default_total(listed) if total is None and holdout else total
        asked = Holdout(holdout) if holdout else None
        scored = self.score_part(
            listed, seed, None if spent is None else Total(spent), asked, reasons
        )
        warnings = [*source.notes, *unlike, *self.warnings(scored.tally, total, reasons)]
        return replace(
            scored, warnings=warnings, account=scored.tally.account(self.saved_option, spent)
        )

    def check(self, seed: Any, total: Any, holdout: Any, reasons: Any) -> None:
        has_expected_costs = self.saved.expected_of(self.saved_option.option) is not None
        check_total(has_expected_costs, total)
        check_holdout(has_expected_costs, holdout, seed)
        check_reasons(reasons)
        if reasons and not explained_source(self.saved_option):
            raise InputError(
                f"The option {self.name!r} does not score people by their covariates, so it has "
                "no reasons.\nChoose the option rule or simple, or leave reasons out."
            )

    def score_part(
        self,
        listed: Listed,
        seed: int | None,
        total: Total | None,
        holdout: Holdout | None,
        reasons: int | None,
    ) -> Scored:
        """Score a list or one of its batches, without the checks and the warnings."""
        tickets, held, held_out = self.tickets(listed.source, seed), None, np.empty(0, bool)
        if holdout and tickets and total and len(listed.source):
            found, held_out, held = with_holdout(listed, holdout, tickets, total)
        else:
            found = applied(listed, tickets, total)
        columns = _columns(listed, found, drawn=seed is not None)
        if total is not None and self.saved_option.option.gain_needs_its_cut:
            columns |= {
                n: own * np.nan for n, own in columns.items() if n.startswith("expected_gain")
            }
        if holdout:
            columns["holdout"] = held_out.astype(np.int8)
        if reasons:
            columns |= reason_columns(listed, reasons)
        columns[RULE_ID] = np.array([self.rule_id], object).repeat(len(listed.source))
        return Scored(columns, listed, found, Tally.of(listed, found, held))

    def warnings(self, tally: Tally, total: float | None, reasons: int | None) -> list[str]:
        """Those about the list as a whole."""
        followed, found = (
            self.saved_option.followed,
            tally.warnings(self.saved_option, total),
        )
        if not (models := followed.saved.models):
            return found
        if reasons and not models.ranking_is_shown:
            found.append(
                "The reasons may be noise. The study does not show clearly that people with higher "
                "scores gain more."
            )
        if models.misjudged and followed.option.policy.bars_arms:
            found.append(
                "This list may give some people an arm that they cannot get. A model guesses who "
                f"is eligible. In the study, about {percent(models.misjudged)} of those whom it "
                "accepted had no chance of the arm. Check the treated against your own criteria."
            )
        return found

    def tickets(self, source: Source, seed: int | None) -> Tickets | None:
        """All in a unit have one ticket."""
        if seed is None:
            return None
        if (column := self.saved_option.unit_column) and len(source):
            return Tickets(unit_names(source, column), seed)
        return Tickets(next(iter(self.identifiers(source).values())), seed)

    def default_total(self, listed: Listed) -> float:
        """The total of a list with a holdout: the study's budget for each of its people."""
        if isinstance(self.saved.room, str):
            return Tally.of(listed, applied(listed, None, None)).planned
        return self.budget_for(len(listed.source))

    def budget_for(self, people: int) -> float:
        return math.inf if self.saved.room is None else float(self.saved.room) * people

    def can_be_in_batches(self, total: float | None, holdout: float | None) -> bool:
        """Whether a row needs no more of the others than their one queue."""
        saved, option = self.saved, self.saved_option.option
        if total is None and not holdout:
            return self.saved_option.unit_column is None
        has_limits = saved.limits and option.policy.limits != "ignored"
        bars_arms = saved.models and saved.models.could_get
        has_total = total is not None or not isinstance(saved.room, str)
        return has_total and not (has_limits or bars_arms or saved.judged)


def arm_columns(names: Sequence[str], rule: Floats) -> Columns:
    """The chance of any treatment. With several arms, also each one's, and the likeliest."""
    columns: Columns = {"treat_probability": np.minimum(rule.sum(axis=0), 1.0)}
    if len(names) > 2:
        chances = np.vstack([1 - columns["treat_probability"], rule])
        columns.update(
            {f"probability.{n}": chance for n, chance in zip(names, chances, strict=True)}
        )
        columns["arm"] = np.array(names, dtype=object)[chances.argmax(axis=0)]
    return columns


def _columns(listed: Listed, found: Applied, drawn: bool) -> Columns:
    names, given = listed.saved.arms, found.given
    by_arm = arm_columns(names, found.chances)
    columns: Columns = {"score": listed.score, "treat_probability": by_arm.pop("treat_probability")}
    arm = np.vstack([1 - given.sum(axis=0), given]).argmax(axis=0)
    if drawn:
        columns["treat"] = (arm > 0).astype(np.int8)
    if by_arm:
        columns.update(by_arm, arm=np.array(names, dtype=object)[arm])
    expected = list(zip(("expected_gain", "expected_extra_cost"), listed.expected, strict=False))
    for name, effect in expected:
        in_that_arm = np.take_along_axis(effect.values, np.maximum(arm - 1, 0)[None], axis=0)[0]
        columns[name] = np.where(arm > 0, in_that_arm, 0.0) if by_arm else in_that_arm
    for name, effect in expected if by_arm else ():
        columns.update(
            {f"{name}.{n}": values for n, values in zip(names[1:], effect.values, strict=True)}
        )
    return columns
