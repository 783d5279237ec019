"""What a saved rule holds. docs/formats/saved-rule.md specifies it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    TypeAdapter,
    ValidationError,
)

from costrule.base.parts import Part, Share, require
from costrule.config.arms import Arms
from costrule.config.options import RULE
from costrule.config.voice import Voice
from costrule.expected.model import ExpectedEffects
from costrule.policy import people
from costrule.policy.earlier import upgraded
from costrule.policy.models import Models
from costrule.policy.policy import Policy
from costrule.policy.values import ByEffects, ByJudgedRule, ByLottery, ByRanking
from costrule.readers.ranges import ranges_in

_FIRST_FORMAT_WITH_POLICIES = 4


class Promise(Part):
    """What the study expected of an option, per person."""

    gain: float
    gain_std_error: NonNegativeFloat
    extra_cost: float
    extra_cost_std_error: NonNegativeFloat
    gain_lower: float
    gain_upper: float
    extra_cost_lower: float
    extra_cost_upper: float
    treated_share: Share
    correlation: Annotated[float, Field(ge=-1, le=1)] | None = None
    """That of the errors in the gain and in the extra cost."""


class _Stated(Part):
    name: str
    among: dict[str, list[str] | dict[str, str]]
    equal_across: str | None
    arms: list[bool]
    resource: NonNegativeInt | None
    outcome: str | None = None
    low: float | None
    high: float | None
    population: PositiveFloat | None

    @property
    def is_a_menu(self) -> bool:
        """Whether it says never or always, and so has no price."""
        return self.resource is None and (self.high == 0 or (self.low == 1 and not self.population))


class _Scope(Part):
    among: list[dict[str, list[str]]]
    groups: list[list[Annotated[list[str], Field(min_length=2)]]]
    seen: dict[str, list[str]]


class SavedLimits(Part):
    stated: list[_Stated]
    assign_by: str | None
    scope: _Scope
    parts: list[Share]
    """Each group's part of its peers, which the prices of equal shares go by."""

    @property
    def columns(self) -> list[str]:
        named = (name for limit in self.stated for name in (*limit.among, limit.equal_across))
        return list(filter(None, [*named, self.assign_by]))

    @property
    def menu_columns(self) -> list[str]:
        """The columns that a never or an always reads."""
        names = (name for limit in self.stated if limit.is_a_menu for name in limit.among)
        return list(dict.fromkeys(names))

    def unchecked_spellings(self) -> list[str]:
        """A warning for each of those in which a misspelt value cannot be noticed."""
        return [
            f"The rule does not keep the values that the column {name!r} had in the study, since "
            "they were too many. So a misspelt one goes unnoticed, and a never or an always "
            "misses that person. Check the column's spelling, or state the limit on a column of "
            "yes and no."
            for name in self.menu_columns
            if any(isinstance(limit.among.get(name), list) for limit in self.stated)
            if not any(self.scope.seen.get(name, ()))
        ]

    @property
    def priced(self) -> int:
        """The number of prices, with the budget's."""
        pairs = zip(self.stated, self.scope.groups, strict=True)
        return 1 + sum(len(groups) or not limit.is_a_menu for limit, groups in pairs)

    def check(self, arms: int, resources: int) -> None:
        fits = len(self.stated) == len(self.scope.among) == len(self.scope.groups)
        for limit, among, groups in zip(
            self.stated, self.scope.among, self.scope.groups, strict=False
        ):
            fits &= set(among) == set(limit.among) and bool(groups) == bool(limit.equal_across)
            fits &= all(each.low <= each.high for each in ranges_in(limit.among).values())
            fits &= (limit.resource or 0) <= resources and len(limit.arms) == arms
        fits &= len(self.parts) == sum(len(groups) or 1 for groups in self.scope.groups)
        require(fits, "its limits do not fit together")


class Option(Part):
    policy: Policy
    promise: Promise | None
    with_a_total: Policy | None = None
    """The policy that spends a total, if that is another one."""
    expected: ExpectedEffects | None = None
    """Its own expected effects, if the study did not save one model for all options."""
    gain_needs_its_cut: bool = False
    """Whether its expected gains hold only for the people whom its saved cut treats."""


class Judged(Part):
    rule: dict[str, Any]
    """The file of the rule that the study judged, whole."""
    option: str


class SavedRule(Part):
    id: str | None
    missing_values: list[str] | dict[str, list[str]]
    level: Annotated[float, Field(gt=0, lt=1)]
    critical: PositiveFloat
    """The number of standard errors on each side of an interval."""
    study: str | None
    aim: str | None = None
    outcome_value: PositiveFloat | None = None
    voice: Annotated[
        Voice, BeforeValidator(lambda given: TypeAdapter(Voice).validate_python(given))
    ] = Voice()
    labels: dict[str, str] = {}
    units: dict[str, str] = {}
    arms: Annotated[list[str], Field(min_length=2)]
    arm_values: list[str]
    all_offered: list[bool]
    sure: bool = False
    made_for: Literal["the study", "the target"] = "the study"
    """The people for whom its cuts were set, and its promises made."""
    room: float | Literal["what the cut spends"] | None
    noise: NonNegativeFloat | None = None
    times_as_stored: bool = False
    """Whether the models take durations in the unit that a file stores, and not in days."""
    widens_floats: bool = False
    """Whether the models take 0.1 in four bytes for 0.10000000149, and not for 0.1."""
    codes_match_dates_as_text: bool = False
    """Whether a date is missing only if it is text, and spelled just as a missing code is."""
    known_costs: bool
    costs_never_negative: bool
    models: Models | None
    rankings: dict[str, Annotated[list[float], Field(min_length=2)]] = {}
    """By column, the knots of its priorities."""
    limits: SavedLimits | None = None
    judged: Judged | None = None
    expected: ExpectedEffects | None = None
    advice: str | None
    options: dict[str, Option]
    unidentified: list[str] = []

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> "SavedRule":
        """From a file of any format. The models' keys stand at its top, as they always have."""
        current = upgraded(document)
        return cls.model_validate({**current, "models": current if "tree" in current else None})

    @property
    def missing_codes(self) -> tuple[str, ...] | dict[str, tuple[str, ...]]:
        if isinstance(codes := self.missing_values, dict):
            return {column: tuple(own) for column, own in codes.items()}
        return tuple(codes)

    @property
    def named_arms(self) -> Arms:
        return Arms(self.arms, self.arm_values)

    def expected_of(self, option: Option) -> ExpectedEffects | None:
        return option.expected or self.expected

    def check_nothing_is_left_out(self) -> None:
        """Refuse a file that lacks a key, whose default would quietly make it another rule.

        The defaults serve the code that builds these parts, and the rules of earlier formats.
        """
        for key in ("sure", "noise", "rankings", "limits", "judged", "expected"):
            require(key in self.model_fields_set, f"it lacks {key!r}")
        _require_every_field(self.expected)
        for option in self.options.values():
            _require_every_field([option.policy, option.with_a_total, option.expected])

    def check(self) -> None:
        """Refuse parts that do not fit together."""
        arms = len(self.arms) - 1
        require({RULE, self.advice or RULE} <= set(self.options), "it lacks an option")
        require(
            all(np.all(np.diff(knots) > 0) for knots in self.rankings.values()),
            "a ranking's knots do not rise",
        )
        require(
            len(self.all_offered) == arms == len(self.arm_values) - 1,
            "its parts disagree on the arms",
        )
        if self.models:
            self.models.check(arms)
        if self.judged:
            check_document(self.judged.rule)
            require(
                self.judged.option in SavedRule.of(self.judged.rule).options,
                "it lacks the judged option",
            )
        for option in self.options.values():
            expected = self.expected_of(option)
            for regression in expected.regressions if expected else ():
                regression.check(arms)
                for term in regression.terms:
                    counts = (2,) if term.line else (0, 1)
                    require(len(term.signals) in counts, "a term has the wrong number of signals")
            require(all(map(self._has, expected.signals if expected else ())), "it lacks a signal")
            resources = len(expected.amounts) - 1 if expected else 0
            if self.limits:
                self.limits.check(arms, resources)
            require(len(option.policy.margins) <= resources, "an option has too many margins")
            self._check_policy(option.policy, further_signals=[])
            if option.with_a_total:
                of_expected = people.effect_signals(people.EXPECTED, resources) if expected else []
                self._check_policy(option.with_a_total, further_signals=of_expected)

    def _check_policy(self, policy: Policy, further_signals: list[str]) -> None:
        lengths = {len(policy.offered), *map(len, policy.values.by_arm)}
        require(
            lengths == {len(self.arms) - 1} and any(policy.offered),
            "its parts disagree on the arms",
        )
        require(
            all(name in further_signals or self._has(name) for name in policy.values.signals),
            "it lacks a signal",
        )
        require(
            sum(getattr(policy.values, "mix", ())) <= 1 + 1e-9,
            "an option's shares add up to more than 1",
        )
        priced = self.limits.priced if self.limits and policy.limits == "kept" else 1
        if prices := policy.prices:
            require(
                len(prices.first) == len(prices.among_ties) == priced,
                "its limits do not fit together",
            )
        if self.limits and policy.limits == "kept" and policy.prices:
            last_resource = max((limit.resource or 0 for limit in self.limits.stated), default=0)
            require(_has_amounts_of(policy, last_resource), "an option lacks a resource's amounts")

    def _has(self, signal: str) -> bool:
        """Whether it holds what it takes to work out this signal."""
        source, _, what = signal.partition(":")
        resources = len(self.models.delta_resources) if self.models else 0
        modelled = [people.MODEL_RATIO, people.TREE_CHANCES, people.TREE_SCORE]
        modelled += [
            name
            for each in (people.MODEL, people.TREE)
            for name in people.effect_signals(each, resources)
        ]
        groups = map(str, range(len(self.limits.parts) if self.limits else 0))
        return bool(
            (self.models and signal in modelled)
            or (self.judged and source == people.JUDGED)
            or (source == people.RANKING and what in self.rankings)
            or (source == people.GROUP and what in groups)
            or (source == people.GUIDELINE and what)
        )


def _has_amounts_of(policy: Policy, resource: int) -> bool:
    """Whether its values say how much an arm uses of this resource. The cost is resource 0."""
    if isinstance(policy.values, ByEffects):
        return resource < len(policy.values.signals) - 1
    if isinstance(policy.values, ByLottery | ByRanking):
        return resource < len(policy.values.amounts)
    return True


def _require_every_field(value: object) -> None:
    """Refuse a part, or a list of parts, in which any field at any depth took its default."""
    if isinstance(value, ByJudgedRule):  # Its signals are always the same, and are not saved.
        return
    if isinstance(value, Part):
        for key, inner in value:
            require(key in value.model_fields_set, f"it lacks {key!r}")
            _require_every_field(inner)
    elif isinstance(value, list):
        for inner in value:
            _require_every_field(inner)


def check_document(document: Mapping[str, Any]) -> None:
    """Raise a `ValueError` that says what is wrong with a saved rule, if anything is."""
    try:
        rule = SavedRule.of(document)
        if document["format_version"] >= _FIRST_FORMAT_WITH_POLICIES:
            rule.check_nothing_is_left_out()
        rule.check()
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}") from None
    except KeyError as error:
        raise ValueError(f"it lacks {error}") from None
    except (TypeError, IndexError, AttributeError, RecursionError, ArithmeticError):
        raise ValueError("its parts do not fit together") from None
