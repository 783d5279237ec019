"""Apply a saved option to new people. Without a total, a result depends on its own row alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.tickets import Tickets
from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.base.lazy import lazy
from costrule.config.options import ADVISED, RULE
from costrule.policy.account import per_treated_at
from costrule.policy.applied import Applied
from costrule.policy.arguments import check_holdout, check_reasons, check_total
from costrule.policy.checked import Checked
from costrule.policy.choosing import arm_columns
from costrule.policy.earlier import upgraded
from costrule.policy.holdout import Held, Holdout, with_holdout
from costrule.policy.limited import LimitedList, needed_by
from costrule.policy.ranked import Ranked
from costrule.policy.reasons import reason_columns
from costrule.policy.rival import Rival
from costrule.policy.spilled import Spilled
from costrule.policy.tally import Tally
from costrule.policy.total import Steps
from costrule.policy.unranked import Unranked
from costrule.readers.labels import read_identifiers
from costrule.readers.options import Reading
from costrule.readers.source import Request, Source


@dataclass(frozen=True)
class Scored:
    columns: Columns
    warnings: list[str]
    applied: Applied
    tally: Tally
    account: dict[str, float]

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
    saved: Mapping[str, Any]
    """The saved file, in today's format."""
    asked: str | None = None
    """The option's name, or `advised`. None stands for the rule."""
    spilled: Spilled | None = None

    @lazy
    def option(self) -> str:
        name, known = self.asked or RULE, self.saved["options"]
        if name == ADVISED and self.saved["advice"]:
            return str(self.saved["advice"])
        if name in known:
            return name
        if self.saved["advice"] is None:
            raise InputError(
                f"This rule was saved by an earlier release, so it has no option {name!r}.\n"
                "Choose rule or simple, or run its config again to get the others."
            )
        cause = f"There is no option {name!r} to apply.{did_you_mean(str(name), [ADVISED, *known])}"
        if name in self.saved.get("unidentified", ()):
            cause = (
                f"The study could not judge the option {name!r}, which would give some people an "
                "arm that they had no chance of."
            )
        raise InputError(f"{cause}\nChoose among {listing([ADVISED, *known], most=50)}.")

    @lazy
    def rule(self) -> dict[str, Any]:
        """The file, with the option's keys laid over it."""
        return {**self.saved, **self.saved["options"][self.option]}

    @lazy
    def _how(self) -> "Ranked | Rival | Unranked | Scorer":
        if self.rule["kind"] == "saved":
            return Scorer(upgraded(self.rule["rule"]), self.rule["option"])
        if self.rule["kind"] == "ranking":
            return Rival(self.rule)
        if self.rule["kind"] in ("models", "tree"):
            return Ranked(self.rule, self.spilled)
        return Unranked(self.rule)

    @property
    def needed(self) -> list[str]:
        return list(dict.fromkeys([*self._how.needed, *needed_by(self.rule)]))

    @property
    def overruled_advice(self) -> str | None:
        """What the study advised, if the rule is applied by default and is something else."""
        advice = self.saved["advice"]
        return advice if self.asked is None and advice not in (None, RULE) else None

    def request(self, reading: Reading) -> Request:
        identifier = [self.rule["id"]] if self.rule["id"] else []
        # An option that asks nothing still needs to know the rows.
        return Request(self.needed or None, reading, identifier, keep_empty_rows=True)

    def identifiers(self, source: Source) -> Columns:
        name = self.rule["id"]
        if name in source.columns:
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
        asked = Holdout(holdout) if holdout else None
        scored = self.score_part(source, seed, total, asked, reasons)
        of_the_whole = scored.tally.warnings(self.rule, total)
        return replace(scored, warnings=[*scored.warnings, *of_the_whole])

    def check(self, seed: Any, total: Any, holdout: Any, reasons: Any) -> None:
        check_total(self.rule, total)
        check_holdout(self.rule, holdout, seed)
        check_reasons(reasons)
        if reasons and not isinstance(self._explained, Ranked):
            raise InputError(
                f"The option {self.option!r} does not score people by their covariates, so it has "
                "no reasons.\nAsk for the rule or the tree, or leave reasons out."
            )

    @property
    def _explained(self) -> Ranked | Rival | Unranked:
        return self._how._explained if isinstance(self._how, Scorer) else self._how

    def score_part(
        self,
        source: Source,
        seed: int | None,
        total: float | None,
        holdout: Holdout | None = None,
        reasons: int | None = None,
    ) -> Scored:
        """Without the checks, and without the warnings that need the whole list."""
        identifiers = None if seed is None else next(iter(self.identifiers(source).values()))
        tickets, held = None if identifiers is None else Tickets(identifiers, seed or 0), None
        held_out = np.empty(0, bool)
        if holdout and tickets and len(source):
            applied, held_out, held = self._with_holdout(source, tickets, total, holdout)
        else:
            applied = self.apply(source, tickets, total)
        columns = _columns(applied, self.rule["arms"], drawn=seed is not None)
        if holdout:
            columns["holdout"] = held_out.astype(np.int8)
        if reasons and isinstance(ranked := self._explained, Ranked):
            columns |= reason_columns(ranked, self._read(source), reasons)
        warnings, tally = [*source.notes, *applied.warnings], Tally.of(applied, held)
        return Scored(columns, warnings, applied, tally, tally.account(self.rule))

    def _with_holdout(
        self, source: Source, tickets: Tickets, total: float | None, asked: Holdout
    ) -> tuple[Applied, Flags, Held]:
        rule = {**self.rule, "all_offered": self.all_offered}
        if total is None and "room" in rule:
            total = self.budget_for(len(source))
        if total is None:  # A rule of format 2 does not hold its budget's room.
            total = Tally.of(self.apply(source, None, None)).planned
        plain, limited = self.apply(source, None, total), LimitedList.of(rule, self._read(source))

        def others(left: float, taken: Floats) -> Applied:
            return replace(self, saved={**self.saved, "held_out": taken}).apply(source, None, left)

        applied, held_out, held = with_holdout(rule, asked, plain, limited, tickets, total, others)
        if limited:
            applied = replace(limited.noting(applied), warnings=applied.warnings)
        return applied, held_out, held

    @property
    def all_offered(self) -> list[bool]:
        """The treatments that a holdout may give, whichever the option gives."""
        return list(self.rule.get("all_offered", self.saved["offered"]))

    def budget_for(self, people: int) -> float:
        """The total of a list that has the study's budget for each of its people."""
        return math.inf if self.rule["room"] is None else float(self.rule["room"] * people)

    def can_be_in_batches(self, total: float | None, holdout: float | None) -> bool:
        """Whether a row needs no more of the others than their one queue."""
        limits, how = self.rule.get("limits"), self._how
        if total is None and not holdout:
            judged = not isinstance(how, Scorer) or how.can_be_in_batches(None, None)
            return judged and not (limits and limits["assign_by"])
        has_total = total is not None or "room" in self.rule
        return has_total and not limits and not isinstance(how, Scorer)

    def steps(self, source: Source) -> Steps:
        assert not isinstance(self._how, Scorer)
        return self._how.steps(self._read(source))

    def with_a_total(self, tally: Tally, cut: float) -> Tally:
        """What a list promises depends on how far down its one queue the total reaches."""
        if isinstance(self._how, Ranked):
            return replace(tally, per_treated=per_treated_at(self.rule["heads"], cut))
        if isinstance(self._how, Rival):
            return replace(tally, per_treated=self._how.per_treated(float(tally.shares.sum())))
        return tally

    def _read(self, source: Source) -> Source:
        """The codes that meant missing in the study mean so here too."""
        reading = source.reading.with_codes(self.rule["missing_values"], self.needed)
        return replace(source, reading=reading)

    def apply(self, source: Source, tickets: Tickets | None, total: float | None) -> Applied:
        source = self._read(source)
        if not isinstance(self._how, Scorer):
            return self._how.apply(source, tickets, total)
        theirs = self._how

        def choose(
            tickets: Tickets | None, total: float | None, keys: Mapping[str, Any]
        ) -> Applied:
            return replace(theirs, saved={**theirs.saved, **keys}).apply(source, tickets, total)

        return Checked(self.rule, theirs.rule, choose).apply(source, tickets, total)


def _columns(applied: Applied, names: list[str], drawn: bool) -> Columns:
    by_arm, given = arm_columns(names, applied.chances), applied.given
    columns: Columns = {
        "score": applied.score,
        "treat_probability": by_arm.pop("treat_probability"),
    }
    arm = np.vstack([1 - given.sum(axis=0), given]).argmax(axis=0)
    if drawn:
        columns["treat"] = (arm > 0).astype(np.int8)
    if by_arm:
        columns.update(by_arm, arm=np.array(names, dtype=object)[arm])
    for name, values in applied.expected.items():
        own = np.take_along_axis(values, np.maximum(arm - 1, 0)[None], axis=0)[0]
        columns[f"expected_{name}"] = np.where(arm > 0, own, 0.0) if by_arm else own
    for name, values in applied.expected.items() if by_arm else ():
        columns.update(
            {
                f"expected_{name}.{n}": np.array(own)
                for n, own in zip(names[1:], values, strict=True)
            }
        )
    return columns
