"""The study's people, as the deployed policies see them and as each split did out of fold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.limits import Limit, Limits
from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats, Integers
from costrule.expected.fit import SignalNames
from costrule.expected.terms import Signals
from costrule.inference.splits.split import Decision
from costrule.inference.steps.step3_references import Reference
from costrule.policy import people as names
from costrule.policy.people import People, effect_signals, effects_as_signals
from costrule.scores.study import Sample, Study
from costrule.views import notes
from costrule.views.bundles import Given, Leaves, Ranked
from costrule.views.decisions import scores_in
from costrule.views.studies import effect_names, effects_in

_COULD_GET = "could_get"
_VOID_THE_PROMISE = {"same_data", "other_arms", "other_outcome"}


@dataclass(frozen=True)
class HeldOut:
    """One random split."""

    people: People
    fold: Integers


@dataclass(frozen=True)
class StudyPeople:
    deployed: People
    held_out: Sequence[HeldOut]
    """Empty where nothing was learned."""
    names: SignalNames
    floor: Floor | None
    """That of the models' costs."""

    @property
    def could_get(self) -> Flags | None:
        """Whom most splits, out of fold, take to be able to get each arm."""
        found = [s.people.could_get for s in self.held_out if s.people.could_get is not None]
        return np.mean(found, axis=0) >= 0.5 if found else None

    def at_the_deployed_level(self, sample: Sample) -> list[Signals]:
        """Each split's signals, with each fold's models moved to the deployed models' level."""
        deployed, splits = self.deployed.signals, list[Signals]()
        for split in self.held_out:
            signals = dict(split.people.signals)
            for name in (*self.names.models, *self.names.tree):
                if not is_the_same(signals[name], deployed[name]):
                    level = sample.means(deployed[name])[:, None]
                    signals[name] = (
                        signals[name] - _fold_means(sample, signals[name], split.fold) + level
                    )
            assert self.floor is not None
            signals[names.MODEL_RATIO] = self.floor.score(
                *(signals[n] for n in self.names.models[:2])
            )
            splits.append(signals)
        return splits or [deployed]


def is_the_same(first: Floats, second: Floats) -> bool:
    """Whether two arrays differ by no more than rounding."""
    return first is second or bool(np.abs(first - second).max() <= 1e-9 * np.abs(first).max())


def _fold_means(sample: Sample, values: Floats, fold: Integers) -> Floats:
    sums = np.array([np.bincount(fold, sample.weight * row) for row in values])
    return (sums / np.bincount(fold, sample.weight))[:, fold]


def judged_signal(given: Given) -> str:
    """The name of the signal that holds a judged rule's chances."""
    return (
        names.JUDGED_CHANCES if given.judged.notes["saved"] else f"{names.GUIDELINE}:{given.rule}"
    )


def _shapes_the_rule(limit: Limit, limits: Limits, decisions: Sequence[Decision]) -> bool:
    """Whether a limit has a price in some split. Never and always have none, but may matter."""
    if limit.is_never or limit.is_always:
        return any(decision.limited for decision in decisions)
    own = [each.name == limit.name for each in limits.priced[1:]]
    return any(any(compress(decision.prices or (), own)) for decision in decisions)


def _some_were_sure(study: Study) -> bool:
    return study.possible is not None and not study.possible[0].all()


def _promise_error(judged: notes.Judged) -> float | None:
    """As a share of the promised gain. None if the promise says nothing new of this study."""
    promise, checks = judged["promise"], {finding["check"] for finding in judged["findings"]}
    if not promise or promise["gain"] <= promise["gain_std_error"] or checks & _VOID_THE_PROMISE:
        return None
    return float(promise["gain_std_error"] / promise["gain"])


def _stated_limits(study: Study) -> Limits:
    unlimited = Limits([], study.sample.weight, study.sample.arms)
    return replace(study.limits, possible=None) if study.limits else unlimited


def signals_table(people: People, rows: Integers, control_cost: float) -> Table[notes.Signals]:
    """The signals of some of the study's people. A column is one row of a signal."""
    signals = {
        **people.signals,
        **({} if people.could_get is None else {_COULD_GET: people.could_get}),
    }
    columns = {
        f"{name}.{at}": row[rows]
        for name, signal in signals.items()
        for at, row in enumerate(signal)
    }
    sizes = {name: len(signal) for name, signal in signals.items()}
    return Table({"row": rows, **columns}, notes.Signals(sizes=sizes, control_cost=control_cost))


def people_in(table: Table[notes.Signals], study: Study) -> People:
    """The people of a `signals_table`. `study` has just those."""
    sizes, limits = table.notes["sizes"], _stated_limits(study)
    signals = {
        name: np.array([table[f"{name}.{at}"] for at in range(size)])
        for name, size in sizes.items()
    }
    could_get = signals.pop(_COULD_GET, None)
    return People(signals, limits, limits, could_get)


def study_people(
    study: Study,
    ranked: Ranked,
    tree: Leaves,
    given: Given,
    decisions: Sequence[Decision],
    references: Mapping[str, Reference],
    doses: Sequence[float] = (),
) -> StudyPeople:
    """A limit's group is a signal only if it shapes the rule, so an idle limit changes nobody."""
    arms, fixed, judged = study.sample.arms, given.fixed_rules, given.judged.columns
    limits = _stated_limits(study)
    marks = {
        f"{names.GUIDELINE}:{n}": effects_in(fixed.columns, n, arms) for n in fixed.notes["names"]
    }
    if given.rule:
        marks[judged_signal(given)] = effects_in(judged, "treat_probability", arms)
    groups = {
        limit.who.tobytes(): place
        for place, limit in enumerate(limits.stated)
        if not limit.who.all() and (given.rule or _shapes_the_rule(limit, limits, decisions))
    }
    for place in groups.values():
        marks[f"{names.GROUP}:{place}"] = limits.stated[place].who[None].astype(float)
    rankings = {name: fixed[name][None] for name in fixed.notes["rankings"]}
    people = People({**marks, **rankings}, limits, limits)
    treated = {name: study.sample.mean(references[name].rule.sum(axis=0)) for name in rankings}
    cuts = {
        name: float(np.quantile(rankings[name], 1 - min(treated[name], 1))) for name in rankings
    }
    of_groups = [name for name in marks if name.startswith(f"{names.GROUP}:")]
    roles = SignalNames(rankings=cuts, marks=list(marks), groups=of_groups, doses=doses)

    if not (ranked.scores and ranked.full_scores and tree.leaves and tree.full_leaves):
        if effect_names("expected_gain", arms)[0] in judged:  # The judged rule's own study's.
            effects = [
                effects_in(judged, f"expected_{name}", arms) for name in ("gain", "extra_cost")
            ]
            people = people.with_signals(effects_as_signals(names.JUDGED, effects))
            error = None if _some_were_sure(study) else _promise_error(given.judged.notes)
            roles = replace(roles, models=effect_signals(names.JUDGED, 0), promise_error=error)
        return StudyPeople(people, [], roles, None)

    noted: notes.Floor = ranked.full_scores.notes["floor"]

    def with_models(by_model: Columns, by_leaf: Columns) -> People:
        model, leaf = scores_in(by_model, noted), scores_in(by_leaf, noted)
        signals = {names.MODEL_RATIO: model.floor.score(model.benefit, model.extra_cost)}
        for source, each in ((names.MODEL, model), (names.TREE, leaf)):
            signals |= effects_as_signals(source, [each.benefit, each.extra_cost, *each.resources])
        return replace(people.with_signals(signals), could_get=model.could_get)

    pairs = zip(ranked.scores.splits(), tree.leaves.splits(), strict=True)
    models, leaves = (
        effect_signals(source, len(study.resources)) for source in (names.MODEL, names.TREE)
    )
    return StudyPeople(
        with_models(ranked.full_scores.columns, tree.full_leaves.columns),
        [HeldOut(with_models(by_model, by_leaf), by_model["fold"]) for by_model, by_leaf in pairs],
        replace(roles, models=models, tree=leaves, ratio=names.MODEL_RATIO),
        Floor(**noted),
    )
