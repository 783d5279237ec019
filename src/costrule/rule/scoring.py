"""Apply a saved rule to new people. A person's result depends on their own row alone."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats
from costrule.base.errors import InputError
from costrule.estimator.knapsack import threshold_rule
from costrule.estimator.ratio import benefit_per_cost
from costrule.learners.features import Feature, Features
from costrule.learners.models import predict_many
from costrule.learners.shallow import Node, leaves_of
from costrule.readers.covariates import Coding, apply_coding
from costrule.readers.labels import read_identifiers
from costrule.readers.numbers import read_numbers
from costrule.readers.options import Reading
from costrule.readers.source import Request, Source

# A value is far outside the study's range if it is beyond it by this share of its length.
_FAR = 0.25


@dataclass(frozen=True)
class Scorer:
    rule: Mapping[str, Any]
    """The contents of rule.json."""
    simple: bool = False
    """Whether to apply the readable tree in place of the full rule."""

    @property
    def specs(self) -> list[Feature]:
        asked = _asked(self.rule["tree"])
        specs = [Feature(**spec) for spec in self.rule["features"]]
        return [spec for spec in specs if not self.simple or spec.name in asked]

    def request(self, reading: Reading) -> Request:
        supplied = [] if self.simple else self.rule["prediction_columns"]
        names = [*(spec.name for spec in self.specs), *supplied]
        identifier = [self.rule["id"]] if self.rule["id"] else []
        # A rule that asks nothing still needs to know the rows.
        return Request(names or None, reading, identifier, keep_empty_rows=True)

    def score(self, source: Source, seed: int | None = None) -> tuple[Columns, list[str]]:
        """The columns score, treat_probability and, given a seed, treat; and any warnings."""
        codings = {coding["name"]: Coding(**coding) for coding in self.rule["covariates"]}
        specs = self.specs
        people = Features(
            specs, [apply_coding(source, codings[s.name]) for s in specs], len(source)
        )
        score, chance = self._by_tree(people) if self.simple else self._by_models(people, source)
        columns: Columns = {"score": score, "treat_probability": chance}
        if seed is not None:
            columns["treat"] = self._draw(source, chance, seed)
        return columns, [*source.notes, *_strangers(people, codings)]

    def identifiers(self, source: Source) -> Columns:
        name = self.rule["id"]
        if name in source.columns:
            return {name: read_identifiers(source, name)}
        return {"row": source.rows.astype(np.int64)}

    def _by_models(self, people: Features, source: Source) -> tuple[Floats, Floats]:
        rule, supplied = self.rule, {}
        for name in rule["prediction_columns"]:
            supplied[name] = read_numbers(source, name)
            if (gaps := np.isnan(supplied[name])).any():
                raise InputError(
                    f"{source.cell(name, int(gaps.argmax()))}.\n"
                    "This rule ranks by your own predictions, so every person needs them."
                )
        wanted = [(rule["delta_outcome"], None), (rule["delta_cost"], None)]
        benefit, extra_cost = predict_many(wanted, people, supplied)
        score = benefit_per_cost(benefit, extra_cost, rule["cost_floor"])
        return score, threshold_rule(score, rule["threshold"], rule["boundary_probability"])

    def _by_tree(self, people: Features) -> tuple[Floats, Floats]:
        score, chance = np.empty(people.rows), np.empty(people.rows)
        for leaf, members in leaves_of(self.rule["tree"], people):
            score[members], chance[members] = leaf["score"], leaf["treat_probability"]
        return score, chance

    def _draw(self, source: Source, chance: Floats, seed: int) -> np.ndarray:
        """By a hash of the seed and the identifier, so a person's draw is the same in any file."""
        (identifiers,) = self.identifiers(source).values()
        treat = (chance >= 1).astype(np.int8)
        for index in np.flatnonzero((chance > 0) & (chance < 1)):
            digest = hashlib.sha256(f"{seed}:{identifiers[index]}".encode()).digest()
            treat[index] = int.from_bytes(digest[:8], "big") / 2**64 < chance[index]
        return treat


def _asked(node: Node) -> set[str]:
    if "covariate" not in node:
        return set()
    return {node["covariate"], *_asked(node["yes"]), *_asked(node["no"])}


def _strangers(people: Features, codings: Mapping[str, Coding]) -> list[str]:
    """Warnings about values unlike any in the study."""
    warnings = []
    for spec, values in zip(people.specs, people.values, strict=True):
        if spec.categorical:
            count = np.count_nonzero(values >= len(codings[spec.name].levels))
            problem = "an unseen category, which was scored like a rare one"
        else:
            margin = _FAR * (spec.high - spec.low)
            count = np.count_nonzero((values < spec.low - margin) | (values > spec.high + margin))
            problem = "a value far outside the study's range, which was scored as its nearest end"
        gaps = 0 if spec.missing_share else np.count_nonzero(np.isnan(values))
        for number, what in (
            (count, problem),
            (gaps, "no value, which nobody in the study lacked"),
        ):
            if number:
                warnings.append(
                    f"In column {spec.name!r}, {number:,} of {people.rows:,} rows have {what}. "
                    "Check the column's coding and unit."
                )
    return warnings
