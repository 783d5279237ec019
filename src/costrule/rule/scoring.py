"""Apply a saved rule to new people. Without a total, a result depends on its own row alone."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats, Integers
from costrule.base.errors import InputError
from costrule.base.phrases import exact, number
from costrule.learners.features import Feature, Features
from costrule.learners.models import predict_effects
from costrule.learners.questions import Node, leaves_of
from costrule.readers.covariates import Coding, apply_coding
from costrule.readers.labels import read_identifiers
from costrule.readers.numbers import read_numbers
from costrule.readers.options import Reading
from costrule.readers.source import Request, Source
from costrule.rule.choosing import Chooser, arm_columns
from costrule.rule.drift import differences, largest_shift
from costrule.rule.total import Allocation


@dataclass(frozen=True)
class Scored:
    columns: Columns
    warnings: list[str]
    rule: Floats
    """Each arm's probability, or with a seed the draw."""
    expected: Mapping[str, Floats]
    """The gain and the extra cost of each arm. A rule of format 1 has none."""
    shift: str
    """How the people differ from the study's."""
    priority: Floats

    @property
    def ranks(self) -> Integers:
        """Each person's place in the queue, from 1. People who are tied share one."""
        return np.searchsorted(np.sort(-self.priority), -self.priority) + 1


@dataclass(frozen=True)
class Scorer:
    rule: Mapping[str, Any]
    """The contents of rule.json, in today's format."""
    simple: bool = False
    """Whether to apply the readable tree in place of the full rule."""

    @property
    def specs(self) -> list[Feature]:
        asked = _asked(self.rule["tree"])
        specs = [Feature(**spec) for spec in self.rule["features"]]
        return [spec for spec in specs if not self.simple or spec.name in asked]

    @property
    def needed(self) -> list[str]:
        supplied = [] if self.simple else self.rule["prediction_columns"]
        return [*(spec.name for spec in self.specs), *supplied]

    def request(self, reading: Reading) -> Request:
        identifier = [self.rule["id"]] if self.rule["id"] else []
        # A rule that asks nothing still needs to know the rows.
        return Request(self.needed or None, reading, identifier, keep_empty_rows=True)

    def score(self, source: Source, seed: int | None = None, total: float | None = None) -> Scored:
        rule, names = self.rule, self.rule["arms"]
        _check_total(rule, total)
        people, codings, unseen = self.people(source)
        score, chances, *effects = (
            self._by_tree(people) if self.simple else self._by_models(people, source)
        )
        expected = {
            name: np.array(line["intercept"])[:, None] + np.array(line["slope"])[:, None] * values
            for name, values in zip(("gain", "extra_cost"), effects, strict=True)
            if (line := (rule["calibration"] or {}).get(name))
        }
        warnings, priority = (
            [*source.notes, *differences(people, codings, rule["population"], unseen)],
            score,
        )
        if total is not None and people.rows:
            plan = Allocation.of(
                expected["gain"], expected["extra_cost"], np.array(rule["offered"]), total
            )
            chances, priority = plan.rule, plan.ladder.score[0]
            warnings += _money_left(total, float(np.sum(chances * expected["extra_cost"])))
        by_arm, given = arm_columns(names, chances), chances
        columns: Columns = {"score": score, "treat_probability": by_arm.pop("treat_probability")}
        arm = np.vstack([1 - chances.sum(axis=0), chances]).argmax(axis=0)
        if seed is not None:
            if total is not None and people.rows:
                given = plan.drawn(self._tickets(source, plan.undecided, seed))
            else:
                given = self._drawn(source, chances, seed)
            arm = np.where(given.any(axis=0), given.argmax(axis=0) + 1, 0)
            columns["treat"] = (arm > 0).astype(np.int8)
        if by_arm:
            columns.update(by_arm, arm=np.array(names, dtype=object)[arm])
        for name, values in expected.items():
            own = np.take_along_axis(values, np.maximum(arm - 1, 0)[None], axis=0)[0]
            columns[f"expected_{name}"] = np.where(arm > 0, own, 0.0) if by_arm else own
        shift = largest_shift(people, codings, rule["population"])
        return Scored(columns, warnings, given, expected, shift, priority)

    def identifiers(self, source: Source) -> Columns:
        name = self.rule["id"]
        if name in source.columns:
            return {name: read_identifiers(source, name)}
        return {"row": source.rows.astype(np.int64)}

    def people(self, source: Source) -> tuple[Features, dict[str, Coding], dict[str, list[str]]]:
        """Their covariates, how each is coded, and some values of each that the study never saw."""
        codings = {coding["name"]: Coding(**coding) for coding in self.rule["covariates"]}
        specs, values, unseen = self.specs, [], {}
        for spec in specs:
            coding = codings[spec.name]
            own = _as_in_format_1(source, coding) if self.rule["format_version"] == 1 else source
            values.append(apply_coding(own, coding))
            if spec.categorical:
                new = np.flatnonzero(values[-1] >= len(coding.levels))[:1_000]
                unseen[spec.name] = own.columns[spec.name].values.take(new).unique().to_pylist()
        return Features(specs, values, len(source)), codings, unseen

    def effects(self, people: Features, source: Source) -> list[Floats]:
        """δY and δC, as the models give them."""
        supplied = {name: read_numbers(source, name) for name in self.rule["prediction_columns"]}
        for name, values in supplied.items():
            remedy = "This rule ranks by your own predictions, so every person needs them."
            source.require(name, ~np.isnan(values), remedy)
        models = [self.rule["delta_outcome"], self.rule["delta_cost"]]
        return predict_effects(models, len(self.rule["offered"]), people, supplied)

    def _by_models(self, people: Features, source: Source) -> tuple[Floats, ...]:
        effects = self.effects(people, source)
        return *Chooser.of(self.rule).choose(*effects), *effects

    def _by_tree(self, people: Features) -> tuple[Floats, ...]:
        score, by_arm = np.empty(people.rows), np.empty((3, len(self.rule["offered"]), people.rows))
        for leaf, members in leaves_of(self.rule["tree"], people):
            score[members] = leaf["score"]
            for own, key in zip(by_arm, ("probabilities", "benefit", "extra_cost"), strict=True):
                own[:, members] = np.reshape(leaf.get(key, np.nan), (-1, 1))
        return score, *by_arm

    def _tickets(self, source: Source, people: Integers, seed: int) -> Floats:
        """By a hash of the seed and the identifier, so a person's draw is the same in any file."""
        (identifiers,) = self.identifiers(source).values()
        digests = (
            hashlib.sha256(f"{seed}:{each}".encode()).digest() for each in identifiers[people]
        )
        return np.array([int.from_bytes(digest[:8], "big") / 2**64 for digest in digests])

    def _drawn(self, source: Source, chances: Floats, seed: int) -> Floats:
        undecided, tickets = np.flatnonzero((chances % 1).any(axis=0)), np.zeros(chances.shape[1])
        tickets[undecided] = self._tickets(source, undecided, seed)
        return np.diff(1.0 * (tickets < np.cumsum(chances, axis=0)), axis=0, prepend=0)


def _asked(node: Node) -> set[str]:
    if "covariate" not in node:
        return set()
    return {node["covariate"], *_asked(node["yes"]), *_asked(node["no"])}


def _check_total(rule: Mapping[str, Any], total: Any) -> None:
    if total is None:
        return
    if isinstance(total, bool | str) or not np.isreal(total) or not total >= 0:
        raise InputError(
            f"total is {total!r}.\nGive what may be spent on this list, on top of treating nobody, "
            "as a number of 0 or more."
        )
    if not rule["calibration"]:
        raise InputError(
            "This rule is of format 1, and lacks the calibrated costs that a total needs.\nRun its "
            "config again to get a new rule. It still scores without a total."
        )


def _money_left(total: float, spent: float) -> list[str]:
    if math.isinf(total) or spent >= total - 1e-9 * max(total, abs(spent)):
        return []
    return [
        f"{number(total - spent)} of the total of {exact(total)} is left over: everybody who is "
        "expected to gain is already treated, and nobody is given what is expected to harm."
    ]


def _as_in_format_1(source: Source, coding: Coding) -> Source:
    """Such a rule took durations, and dates in some formats, as the file stored them."""
    column = source.columns[coding.name]
    if column.stored is None or coding.kind == "date":
        return source
    source.note(
        f"Column {coding.name!r} holds times, and this rule of format 1 takes them in the unit "
        "that the file stores. If the study's file had another, run its config again to get a "
        "new rule."
    )
    return replace(source, columns={coding.name: replace(column, values=column.stored)})
