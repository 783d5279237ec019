"""Whether people were followed for long enough, and whether the config says what was censored."""

import math
import re
from collections.abc import Iterator

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError, listing
from costrule.base.phrases import counted, exact, percent
from costrule.config import settings
from costrule.diagnostics import tuning
from costrule.diagnostics.finding import Finding, finding
from costrule.learners.site_search import ranks
from costrule.readers import labels
from costrule.readers.follow_up import likely_follow_up
from costrule.readers.source import Source
from costrule.scores.censoring import FollowUp
from costrule.views import notes
from costrule.views.follow_up import follow_up_of

_A_BAD_EVENT = re.compile(
    "die|dea[dt]|deceas|relaps|fail|churn|progress|recur|stroke|cnsr|cens", re.I
)


def about_follow_up(
    source: Source,
    keys: settings.Columns,
    table: Table[notes.FollowUp],
    measures: Columns,
    arm: Integers,
) -> Iterator[Finding]:
    if not table.columns:
        yield from _looks_censored(source, keys)
        return
    seen, kinds = follow_up_of(table), table.notes["kinds"]
    yield from _horizon(keys, table, arm)
    rivals = counted(int(np.sum(seen.event & ~seen.wanted)), "person", "people")
    message = (
        f"{counted(int(seen.wanted.sum()), 'person', 'people')} had the event in {keys.event!r} "
        f"by the horizon of {exact(seen.horizon)}. "
        + f"{rivals} had a competing one. " * bool(keys.competing_values)
        + f"{percent(seen.censored.mean())} had been censored."
    )
    remedy = (
        None
        if kinds
        else "No outcome or cost allows for that. If one adds up over time, name it under accrued."
    )
    yield finding("censoring", seen.censored.mean(), message, remedy)
    # An event that others compete with is most often a relapse or a cause of death.
    seems_bad = keys.competing_values or any(
        map(_A_BAD_EVENT.search, (keys.outcome, *keys.event_values))
    )
    if kinds.get("outcome") == "risk" and not keys.minimize and seems_bad:
        message = f"The rule seeks to raise the risk of the event in {keys.outcome!r}."
        remedy = "If the event is bad, set minimize: true. If it is good, change nothing."
        yield finding("raises_a_risk", np.nan, message, remedy)
    if seen.competing is not None:
        cluster = labels.distinct(source, keys.cluster).codes + 1 if keys.cluster else None
        yield from _competing_events(
            keys, seen.time, seen.competing, arm, cluster, kinds.get("outcome")
        )
    for role in ("cost", "outcome"):
        if name := getattr(keys, role):
            yield from _accrual(name, kinds.get(role), measures[role], table["time"], seen, arm)


def _competing_events(
    keys: settings.Columns,
    time: Floats,
    competing: Flags,
    arm: Integers,
    cluster: Integers | None,
    outcome_kind: str | None,
) -> Iterator[Finding]:
    """A treatment can lower the risk of the event by bringing on the competing one first."""
    scores = []
    for treatment in range(1, int(arm.max()) + 1):
        rows = (arm == 0) | (arm == treatment)
        within = None if cluster is None else cluster[rows]
        scores.append(log_rank(time[rows], competing[rows], arm[rows] > 0, within))
    score = max(scores, key=abs)
    if (p_value := len(scores) * math.erfc(abs(score) / math.sqrt(2))) >= tuning.FALSE_ALARM:
        return
    message = (
        f"The competing event in {keys.event!r} comes at a {'higher' if score > 0 else 'lower'} "
        "rate in a treated arm than in the control arm. Chance does not explain the gap "
        f"(z = {abs(score):.1f})."
    )
    remedy = (
        "A treatment can lower the risk of one event by raising that of the other. If both events "
        "are bad, name both under event_values and remove competing_values. Otherwise run again "
        "with the two keys swapped, and weigh both results."
    )
    counts_both = outcome_kind == "time"
    yield finding("competing_events", p_value, message, None if counts_both else remedy)


def log_rank(time: Floats, event: Flags, treated: Flags, cluster: Integers | None) -> float:
    """Return the log-rank z score, which is above 0 if the treated have the higher hazard.

    Its variance is the larger of the usual one and, with clusters, that of Lin and Wei.
    """
    step = np.unique(time, return_inverse=True)[1]
    at_risk, treated_at_risk = (
        np.cumsum(np.bincount(step, own)[::-1])[::-1] for own in (np.ones(len(time)), treated)
    )
    share, hazard = treated_at_risk / at_risk, np.bincount(step, event) / at_risk
    excess = event * (treated - share[step])
    variance = float(np.sum(at_risk * hazard * share * (1 - share)))
    if cluster is not None:
        expected = treated * np.cumsum(hazard)[step] - np.cumsum(share * hazard)[step]
        variance = max(variance, float(np.sum(np.bincount(cluster, excess - expected) ** 2)))
    return float(excess.sum()) / math.sqrt(variance or 1.0)


def _looks_censored(source: Source, keys: settings.Columns) -> Iterator[Finding]:
    if likely := likely_follow_up(source, [keys.outcome], [keys.treatment, *keys.covariates]):
        message = (
            f"The outcome {likely.time!r} looks like a time of follow-up, with {likely.event!r} as "
            "its event. If some were censored, the gain and any cost that adds up are understated."
        )
        remedy = (
            f"Set follow_up: {likely.time!r}, event: {likely.event!r}, horizon and any accrued. "
            "Set event_values to the values that mean the event. They seem to be "
            f"{listing([*likely.event_values, *likely.competing_values] or ['1'])}."
        )
        yield finding("looks_censored", np.nan, message, remedy)


def _reaches(seen: FollowUp, at: Floats, people: int, chance: float) -> Flags:
    """Whether enough are followed to each time, unless all but a few have had the event by then."""
    ones = np.ones(len(seen.time))
    followed = len(seen.time) - np.searchsorted(np.sort(seen.time), at)
    kept = seen.kaplan_meier(at, ones, of_censoring=True)
    is_over = seen.kaplan_meier(at, ones) < tuning.FEW_FREE_OF_THE_EVENT
    return (kept == 1) | ((kept >= chance) & ((followed >= people) | is_over))


def longest_horizon(time: Floats, event: Flags, arm: Integers) -> float | None:
    """A round one that enough people reach in every arm."""
    times = np.unique(np.quantile(time, np.linspace(0, 1, 401), method="lower"))
    units = 10.0 ** (np.floor(np.log10(times := times[times > 0])) - 1)
    times, seen = np.unique(np.floor(times / units + 1e-9) * units), FollowUp(time, event, math.inf)
    fine = np.all(
        [_reaches(seen.take(arm == a), times, *tuning.ENOUGH_FOLLOWED) for a in np.unique(arm)],
        axis=0,
    )
    return float(f"{times[fine][-1]:.2g}") if fine.any() else None


def _horizon(
    keys: settings.Columns, table: Table[notes.FollowUp], arm: Integers
) -> Iterator[Finding]:
    def advice() -> str:
        longest = longest_horizon(table["time"], table["event"], arm)
        if longest is None:
            return (
                "No horizon would do. Check that event_values has the values of "
                f"{keys.event!r} that mean the event, or bring more data."
            )
        accrued = " Cut off what is accrued there too." * bool(keys.accrued)
        return (
            f"A horizon of {exact(longest)} or less would do, in the unit of "
            f"{keys.follow_up!r}.{accrued}"
        )

    if keys.horizon is None:
        raise InputError(
            f"follow_up needs horizon, the time up to which results count.\n{advice()}"
        )
    seen, at = follow_up_of(table), np.array([keys.horizon])
    kinds = set(table.notes["kinds"].values())
    if ("risk" in kinds and not seen.wanted.any()) or ("time" in kinds and not seen.event.any()):
        raise InputError(
            f"Nobody has the event by the horizon of {exact(keys.horizon)}, so there is nothing to "
            f"gain.\nCheck that it is in the unit of {keys.follow_up!r}. A duration is read in "
            "days."
        )
    arms = [seen.take(arm == each) for each in np.unique(arm)]
    for is_refused, least in ((True, tuning.TOO_FEW_FOLLOWED), (False, tuning.ENOUGH_FOLLOWED)):
        if short := [own for own in arms if not _reaches(own, at, *least)[0]]:
            count = min(int(np.sum(own.time >= keys.horizon)) for own in short)
            message = (
                f"In one arm, only {counted(count, 'person was', 'people were')} followed to the "
                f"horizon of {exact(keys.horizon)}"
            )
            if is_refused:
                raise InputError(
                    f"{message}. That is too few to tell what happens by then.\n{advice()}"
                )
            yield finding(
                "horizon",
                count,
                f"{message}. A few stand for many, so intervals are rough.",
                advice(),
            )


def _accrual(
    name: str, kind: str | None, values: Floats, time: Floats, seen: FollowUp, arm: Integers
) -> Iterator[Finding]:
    """Among the censored only an accrued column grows with time, and it stops at the horizon."""
    if kind not in (None, "accrued"):
        return
    rows = np.flatnonzero((time > seen.horizon if kind else seen.censored) & ~np.isnan(values))
    products = np.zeros(len(rows))
    for each in np.unique(arm[rows]):
        own = arm[rows] == each
        first, second = (ranks(column[rows[own]]) for column in (values, time))
        products[own] = (first - first.mean()) * (second - second.mean())
    score = abs(products.sum()) / (math.sqrt(products @ products) or 1.0)
    if score > tuning.GROWS_WITH_TIME[0] and 12 * abs(products.mean()) > tuning.GROWS_WITH_TIME[1]:
        message = f"{name!r} varies with the time for which the censored were followed."
        remedy = "If it adds up over time, name it under accrued. Otherwise it is understated."
        if kind:
            message = f"{name!r} goes on growing with follow-up after the horizon."
            remedy = "Cut it off at the horizon, so that it holds only what came before."
        yield finding("accrual", score, message, remedy)
