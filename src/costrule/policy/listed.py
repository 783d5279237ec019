"""A list's people, read as a saved option sees them."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa

from costrule.allocate.limits import Limits
from costrule.allocate.priority import priority
from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats
from costrule.base.errors import InputError, listing
from costrule.base.lazy import lazy
from costrule.config.arms import Arms
from costrule.expected.model import Expected
from costrule.learners.features import Features
from costrule.learners.questions import Node, leaf_values
from costrule.policy import people as names
from costrule.policy.drift import ranking_counts
from costrule.policy.likeness import Likeness, covariates_of
from costrule.policy.list_limits import ListLimits
from costrule.policy.models import Models
from costrule.policy.people import People, effects_as_signals
from costrule.policy.saved_option import SavedOption
from costrule.policy.schema import SavedRule
from costrule.policy.spilled import Spilled
from costrule.readers.covariates import Coding, apply_coding
from costrule.readers.missing import blanked
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source, is_text
from costrule.views.given import fixed_rule


@dataclass(frozen=True)
class Listed:
    saved_option: SavedOption
    as_read: Source
    spilled: Spilled | None = None
    _covariates: dict[str, Floats] = field(default_factory=dict)

    @property
    def saved(self) -> SavedRule:
        return self.saved_option.saved

    @lazy
    def source(self) -> Source:
        """The codes that meant missing in the study mean so here too."""
        columns = [*self.saved_option.needed, *self.saved_option.helpful]
        reading = self.as_read.reading.with_codes(self.saved.missing_codes, columns)
        source = replace(self.as_read, reading=reading)
        return _with_widened_floats(source) if self.saved.widens_floats else source

    @lazy
    def people(self) -> People:
        """With every signal that the chances need, and those for the promise that can be read."""
        policy, models = self.saved_option.option.policy, self.saved.models
        limits = as_priced = Limits([], np.ones(len(self.source)), len(self.saved.arms))
        if self.saved.limits and policy.limits != "ignored" and len(self.source):
            limits, as_priced = self._limits.limits, self._limits.as_priced
        signals, could_get = dict[str, Floats](), None
        for name in policy.values.signals:
            signals |= self._signals(name)
        for name in self.saved_option.promise_signals:
            if name not in signals and self._has(self.saved_option.columns_for([name])):
                with contextlib.suppress(InputError):  # The account then names the column.
                    signals |= _unless_all_missing(self._signals(name))
        if models and models.could_get and self._has(list(models.codings)):
            with contextlib.suppress(*[InputError] * (not policy.bars_arms)):
                could_get = models.could_get_of(self.features(models.codings))
        people = People(signals, limits, as_priced, could_get)
        return self._with_the_judged(people) if names.JUDGED_CHANCES in signals else people

    def _has(self, columns: Sequence[str]) -> bool:
        return all(name in self.source.columns for name in columns)

    @lazy
    def expected(self) -> list[Expected]:
        """The people's gain, extra cost and further resources, unless the rule cannot say."""
        people, model = self.people, self.saved.expected_of(self.saved_option.option)
        could_get = people.could_get if self.saved.sure and self.saved.models else None
        regressions = model.regressions if model else []
        return [Expected(each, people.signals, people.shape, could_get) for each in regressions]

    @lazy
    def people_with_expected(self) -> People:
        values = [each.values for each in self.expected]
        return self.people.with_signals(effects_as_signals(names.EXPECTED, values))

    @property
    def lacking(self) -> list[str]:
        """The columns for want of which the promise assumes people like the study's."""
        lacks = [
            name for name in self.saved_option.promise_signals if name not in self.people.signals
        ]
        columns = self.saved_option.columns_for(lacks)
        unread = [name for name in columns if name not in self._covariates]
        return [name for name in columns if name not in self.source.columns] or unread

    def _signals(self, name: str) -> dict[str, Floats]:
        """This signal, and any that come with it."""
        source, _, what = name.partition(":")
        if source == names.MODEL:
            return self._modelled
        if source == names.TREE:
            return tree_signals(self._models.tree, self.features(self._models.asked))
        if source == names.JUDGED:
            return self._judged_signals
        if source == names.GROUP:
            return {name: self._limits.as_priced.stated[int(what)].who[None].astype(float)}
        if source == names.GUIDELINE:
            return {name: fixed_rule(self.source, what, self.saved.named_arms)}
        scores = read_numbers(self.source, what)[None]
        return {
            name: priority(scores, self.saved.rankings[what]),
            f"{names.RAW_SCORE}:{what}": scores,
        }

    @property
    def _models(self) -> Models:
        assert self.saved.models is not None
        return self.saved.models

    @lazy
    def _limits(self) -> ListLimits:
        assert self.saved.limits is not None
        return ListLimits(self.saved.limits, self.source, len(self.saved.arms))

    def features(self, covariates: Iterable[str]) -> Features:
        """These covariates, in the order of the models."""
        codings, wanted = self._models.codings, set(covariates)
        specs = [spec for spec in self._models.specs if spec.name in wanted]
        for name in (spec.name for spec in specs if spec.name not in self._covariates):
            source = (
                _with_stored_times(self.source, codings[name])
                if self.saved.times_as_stored
                else self.source
            )
            if self.saved.codes_match_dates_as_text and codings[name].kind == "date":
                source = _with_codes_as_text(source, name)
            self._covariates[name] = apply_coding(source, codings[name])
        return Features(specs, [self._covariates[spec.name] for spec in specs], len(self.source))

    @lazy
    def supplied(self) -> Columns:
        """The user's own predictions, where the models take those."""
        supplied = {
            name: read_numbers(self.source, name) for name in self._models.prediction_columns
        }
        for name, values in supplied.items():
            remedy = "This rule ranks by your own predictions, so every person needs them."
            self.source.require(name, ~np.isnan(values), remedy)
        return supplied

    @lazy
    def _modelled(self) -> dict[str, Floats]:
        compute = partial(self._models.effects, self.features(self._models.codings), self.supplied)
        spills = self.spilled and len(self.source)
        effects = (
            self.spilled.values(self.source, compute) if self.spilled and spills else compute()
        )
        ratio = self._models.floor.score(effects[0], effects[1])
        return {**effects_as_signals(names.MODEL, effects), names.MODEL_RATIO: ratio}

    @lazy
    def judged(self) -> "Listed":
        """The same list, as the judged rule sees it."""
        assert self.saved_option.judged is not None
        return Listed(self.saved_option.judged, self.source)

    @lazy
    def _judged_signals(self) -> dict[str, Floats]:
        return self.judged.as_signals(self.saved.named_arms)

    def as_signals(self, arms: Arms) -> dict[str, Floats]:
        """What this option says of each person, for a study with these arms that judges it."""
        places = arm_places(self.saved.arms, arms)
        chances = self.saved_option.option.policy.chances(self.people)
        for name, place, given in zip(self.saved.arms[1:], places, chances, strict=True):
            if place is None and given.any():
                raise unknown_arm(name, arms)
        to_theirs = 1.0 * np.array(
            [[place == arm for place in places] for arm in range(len(arms.names) - 1)]
        )
        effects = [to_theirs @ each.values for each in self.expected[:2]]
        signals = {names.JUDGED_CHANCES: to_theirs @ chances, names.JUDGED_SCORE: self.score[None]}
        return signals | effects_as_signals(names.JUDGED, effects)

    def _with_the_judged(self, people: People) -> People:
        if self.judged.saved.arms != self.saved.arms:
            return people
        option = self.judged.saved_option.option
        policy, theirs = option.with_a_total or option.policy, self.judged.people_with_expected
        values = policy.values.of(theirs, np.array(policy.offered))
        return replace(people, could_get=theirs.could_get, judged_values=values)

    @property
    def score(self) -> Floats:
        """Each person's score, which is NaN under an option that ranks nobody."""
        policy = self.saved_option.option.policy
        score = policy.values.score(self.people.signals, np.array(policy.offered))
        return np.full(len(self.source), np.nan) if score is None else score

    @lazy
    def likeness(self) -> Likeness:
        """How the columns that were read compare with the study's."""
        signals, covariates = self.people.signals, {}
        for name, in_the_study in covariates_of(self.saved).items():
            if (values := self._covariates.get(name)) is not None:
                covariates[name] = in_the_study.counts(values, self.source.columns[name].values)
        _note_empty_rows(self.source, list(self._covariates.values()))
        rankings = {
            column: ranking_counts(scores[0], knots)
            for column, knots in self.saved.rankings.items()
            if (scores := signals.get(f"{names.RAW_SCORE}:{column}")) is not None
        }
        limits = self._limits.columns if self.people.limits.restricts else {}
        judged = self.judged.likeness if names.JUDGED_CHANCES in signals else None
        return Likeness(self.saved, covariates, rankings, limits, judged)


def _unless_all_missing(signals: dict[str, Floats]) -> dict[str, Floats]:
    """A ranking's column with no values says as little about the people as no column does."""
    scores = (values for name, values in signals.items() if name.startswith(f"{names.RAW_SCORE}:"))
    return {} if any(each.size and np.isnan(each).all() for each in scores) else signals


def tree_signals(root: Node, people: Features) -> dict[str, Floats]:
    """What each person's leaf holds."""
    leaf = root
    while "covariate" in leaf:
        leaf = leaf["yes"]
    held = {key: leaf_values(root, people, key) for key in leaf.keys() - {"share", "varies"}}
    effects = (
        [held["benefit"], held["extra_cost"], *held.get("resources", ())]
        if "benefit" in held
        else []
    )
    signals = {names.TREE_CHANCES: held["probabilities"], names.TREE_SCORE: held["score"][None]}
    return signals | effects_as_signals(names.TREE, effects)


def arm_places(judged: Sequence[str], arms: Arms) -> list[int | None]:
    """Each of a judged rule's treatments as a treatment of another study, if it is one."""
    if len(judged) == len(arms.names) == 2:
        return [0]
    return [arm - 1 if (arm := arms.find(name)) else None for name in judged[1:]]


def unknown_arm(name: str, arms: Arms) -> InputError:
    return InputError(
        f"The rule gives the arm {name!r}, which is not among this study's treatments, "
        f"{listing(arms.names[1:], most=20)}.\nName the arms as the rule's study did."
    )


def _note_empty_rows(source: Source, values: Sequence[Floats]) -> None:
    """Such as a row of units under the header. It is said once, however many batches have one."""
    rows, start = np.arange(len(source)), "The rule's columns are all empty in "
    for column in values:
        rows = rows[np.isnan(column[rows])]
    if len(values) > 2 and len(rows) and not any(n.startswith(start) for n in source.notes):
        source.note(
            f"{start}{source.describe_row(int(source.rows[rows[0]]))}. Such rows are still scored. "
            "Remove any that are not people."
        )


def _with_stored_times(source: Source, coding: Coding) -> Source:
    column = source.columns[coding.name]
    if column.stored is None or coding.kind == "date":
        return source
    source.note(
        f"Column {coding.name!r} holds times. This rule was saved by an early release, so it "
        "takes them in the unit that the file stores. If the study's file had another unit, run "
        "its config again to get a new rule."
    )
    return replace(source, columns={coding.name: replace(column, values=column.stored)})


def _with_codes_as_text(source: Source, name: str) -> Source:
    """The column with its missing codes blanked as they are spelled, and then forgotten."""
    column = source.columns[name]
    if is_text(column.values):
        column = replace(column, values=blanked(column.values, source.reading.missing_codes(name)))
    reading = replace(source.reading, missing_values=())
    return replace(source, columns={name: column}, reading=reading)


def _with_widened_floats(source: Source) -> Source:
    widened = {
        name: replace(column, values=column.values.cast(pa.float64()))
        for name, column in source.columns.items()
        if column.values.type == pa.float32()
    }
    return replace(source, columns={**source.columns, **widened})
