"""Ways of recording follow-up that would give a wrong answer.

The analysis takes each row for one person, who was followed in one arm from time 0 until their
event or their last contact. Each function here looks for one departure from that.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError, listing
from costrule.base.phrases import covariate, percent
from costrule.config import settings
from costrule.diagnostics import tuning
from costrule.diagnostics.finding import Finding, finding
from costrule.readers import labels
from costrule.readers.follow_up import (
    ENDPOINT_COLUMN,
    LIKE_A_START,
    may_flag_the_censored,
    numbers_or_none,
)
from costrule.readers.names import folded
from costrule.readers.source import Source
from costrule.views.follow_up import LAST_CONTACT, Followed

_ONE_ROW_EACH = (
    "Keep one row per person, with the time and the event of their last row, and the arm and the "
    "covariates of their first. If an event can recur, end at the first one."
)


def about_the_recording(
    source: Source,
    keys: settings.Columns,
    followed: Followed,
    arm: Integers,
    covariates: Mapping[str, Floats],
) -> Iterator[Finding]:
    """Refuse a table that cannot be analysed, and yield a warning for one that may mislead."""
    _refuse_several_endpoints(source)
    starts = dict(_starts(source, keys, followed.time))
    _refuse_periods(keys, followed, _people(source, keys, arm, covariates), starts)
    yield from _times_of_zero(keys, followed)
    yield from _flag_for_the_censored(keys, followed)
    yield from _events_taken_as_censored(keys, followed)
    yield from _delayed_entry(keys, starts)
    if not keys.randomized:  # A draw settles each arm at time 0.
        yield from _immortal_time(keys, followed, arm)


def _refuse_several_endpoints(source: Source) -> None:
    for name in (name for name in source.columns if folded(name) == ENDPOINT_COLUMN):
        if len(endpoints := labels.distinct(source, name).names) > 1:
            raise InputError(
                f"Column {name!r} shows that the table holds several endpoints: "
                f"{listing(endpoints)}.\nKeep the rows of the one that is to be improved."
            )


def _starts(source: Source, keys: settings.Columns, time: Floats) -> Iterator[tuple[str, Floats]]:
    """Yield each column that is named like a start, and lies before its own row's time.

    A column of something else, such as a calendar month, would often lie beyond it.
    """
    ordered = np.sort(time)
    later = [
        *filter(None, [keys.follow_up, keys.treatment, keys.outcome, keys.cost]),
        *keys.accrued,
    ]
    for name in source.columns:
        if not LIKE_A_START.search(name) or source.same(name, *later):
            continue
        if (start := numbers_or_none(source, name)) is None or np.any(start < 0):
            continue
        start = np.nan_to_num(start)
        beyond_by_chance = np.searchsorted(ordered, start).mean()
        allowed = tuning.MOST_MIXING * beyond_by_chance
        if beyond_by_chance >= tuning.LEAST_EXPECTED_MIXING and np.sum(start > time) <= allowed:
            yield name, start


def _people(
    source: Source, keys: settings.Columns, arm: Integers, covariates: Mapping[str, Floats]
) -> Integers:
    """Return a code for the rows that may be one person's.

    Those are the rows of one id or cluster, or else neighbours who are alike in every covariate.
    """
    if name := keys.id or keys.cluster:
        return labels.distinct(source, name).codes + 1
    differs = np.diff(arm) != 0
    for values in covariates.values():
        differs |= (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    return np.append(0, np.cumsum(differs))


def _refuse_periods(
    keys: settings.Columns, followed: Followed, person: Integers, starts: Mapping[str, Floats]
) -> None:
    """A person's periods start where the one before stopped, and only the last has the event."""
    lead = "The table has a row for each period of a person's follow-up"
    in_time = np.lexsort((followed.time, person))
    for name, start in starts.items():
        for rows in (in_time, np.arange(len(start))):
            is_late = start[rows[1:]] > 0
            continues = is_late & (start[rows[1:]] == followed.time[rows[:-1]])
            if continues.sum() >= tuning.LEAST_CHAINED * is_late.sum() > 0:
                raise InputError(
                    f"{lead}. {name!r} is where {keys.follow_up!r} stopped in the row before."
                    f"\n{_ONE_ROW_EACH}"
                )
    ended, time = followed.ended[in_time], followed.time[in_time]
    has_a_later_row = np.append((np.diff(person[in_time]) == 0) & (np.diff(time) > 0), False)
    by_chance = has_a_later_row.sum() * ended.mean()
    is_too_few = ended[has_a_later_row].sum() <= tuning.MOST_MIXING * by_chance
    if by_chance >= tuning.LEAST_EXPECTED_MIXING and is_too_few:
        column = keys.id or keys.cluster
        alike = f"share a value of {column!r}" if column else "are alike in every covariate"
        raise InputError(
            f"{lead}. Among rows that {alike}, only the last ever has the event.\n{_ONE_ROW_EACH}"
        )


def _times_of_zero(keys: settings.Columns, followed: Followed) -> Iterator[Finding]:
    """Where only events have a time, the others' zeros say that nobody was seen to stay well."""
    is_zero = followed.time[~followed.ended] == 0
    if is_zero.sum() < tuning.LEAST_GROUPS or (share := is_zero.mean()) < tuning.AT_TIME_ZERO[0]:
        return
    message = (
        f"{keys.follow_up!r} is 0 for {percent(share)} of those without the event. They count "
        "as never followed."
    )
    if share > tuning.AT_TIME_ZERO[1]:
        raise InputError(f"{message}\n{LAST_CONTACT}")
    remedy = f"That is right only for people who were lost at once. {LAST_CONTACT}"
    yield finding("never_followed", share, message, remedy)


def _flag_for_the_censored(keys: settings.Columns, followed: Followed) -> Iterator[Finding]:
    name, event = keys.event or "", followed.endings.event
    if not keys.event_values and may_flag_the_censored(name, event, followed.time):
        message = (
            f"The column {name!r} was read with 1 as the event. Under that name, 1 often means "
            "censored. If it does here, every figure is wrong."
        )
        remedy = "Set event_values: [0] if 0 means the event, or event_values: [1] if 1 does."
        yield finding("event_coding", event.mean(), message, remedy)


def _events_taken_as_censored(keys: settings.Columns, followed: Followed) -> Iterator[Finding]:
    """A single unnamed value can only be the one for the censored."""
    censored, doubtful = followed.endings.censored_values, followed.endings.like_events
    if len(censored) > 1 and doubtful:
        message = (
            f"The column {keys.event!r} has {len(censored):,} values that were taken as censored: "
            f"{listing(censored, 12)}. {listing(doubtful)} may mean an event."
        )
        remedy = (
            "If a value means the event, add it to event_values. If it means another event, after "
            "which this one cannot happen, add it to competing_values. If they all mean that "
            "follow-up only stopped, write them as one value."
        )
        yield finding("taken_as_censored", len(censored), message, remedy)


def _delayed_entry(keys: settings.Columns, starts: Mapping[str, Floats]) -> Iterator[Finding]:
    for name, start in starts.items():
        share = float(np.mean(start > 0))
        message = (
            f"{name!r} looks like the time at which follow-up began. It is above 0 for "
            f"{percent(share)} of rows, but everybody was taken to be followed from time 0. The "
            "gain is then biased, since those who had the event before they could join are missing."
        )
        otherwise = (
            "Otherwise choose a time by which many had joined. Keep those who had joined and were "
            "still followed then, and count from there."
            if share > tuning.NEARLY_ALL_LATE
            else f"Otherwise keep only those whose {name!r} is 0."
        )
        remedy = (
            f"If the arm was settled on joining, subtract {name!r} from {keys.follow_up!r} and add "
            f"it to covariates. {otherwise} If a person has several rows, keep one, with the time "
            "and the event of their last."
        )
        yield finding("delayed_entry", share, message, remedy)


def _immortal_time(keys: settings.Columns, followed: Followed, arm: Integers) -> Iterator[Finding]:
    """Those who count as being in an arm only after some time must have stayed well until then."""
    treatments = range(1, int(arm.max()) + 1)
    for suspect, other in (
        *((each, 0) for each in treatments),
        *((0, each) for each in treatments),
    ):
        rows = (arm == suspect) | (arm == other)
        events = _events(followed.time[rows], followed.ended[rows], arm[rows] == suspect)
        if shortfall := _too_few_early(*events):
            yield _no_early_events(keys, suspect == 0, *shortfall)
            return


def _too_few_early(
    times: Floats, is_theirs: Flags, odds: Floats
) -> tuple[int, float, float] | None:
    """If an arm lacks early events, return how many it has, how many it should, and by when."""
    for early in (int(share * len(times)) for share in reversed(tuning.EARLY_EVENTS)):
        later = is_theirs[early:]
        if not early or not later.any() or later.all():
            continue
        # Mantel and Haenszel's ratio of the later hazards says how many to expect early.
        at_risk = odds[early:] / (1 + odds[early:])
        ratio = np.sum(later * (1 - at_risk)) / max(np.sum(~later * at_risk), 1e-9)
        expected = float(np.sum(ratio * odds[:early] / (1 + ratio * odds[:early])))
        seen = int(is_theirs[:early].sum())
        shortfall = 2 * (math.sqrt(expected) - math.sqrt(seen))
        if seen < tuning.FEW_EARLY[0] * expected and shortfall > tuning.FEW_EARLY[1]:
            return seen, expected, float(times[early - 1])
    return None


def _events(time: Floats, ended: Flags, in_arm: Flags) -> tuple[Floats, Flags, Floats]:
    """Return each event's time in order, whether it is in the arm, and the arm's odds at risk."""
    rows = np.flatnonzero(ended)
    rows = rows[np.lexsort((np.random.default_rng(0).random(len(rows)), time[rows]))]
    ours, theirs = (
        side.sum() - np.searchsorted(np.sort(time[side]), time[rows]) for side in (in_arm, ~in_arm)
    )
    return time[rows], in_arm[rows], ours / np.maximum(theirs, 1e-9)


def _no_early_events(
    keys: settings.Columns, is_control: bool, seen: int, expected: float, until: float
) -> Finding:
    which, looks = ("The control arm", "harmful") if is_control else ("A treated arm", "good")
    message = (
        f"{which} has almost no early events: {seen:,} by {keys.follow_up!r} {covariate(until)}. "
        f"Its later rate would give about {expected:,.0f}. Perhaps people counted as being in "
        "that arm only if they stayed well for some time. Such immortal time makes a useless "
        f"treatment look {looks}."
    )
    remedy = (
        "If each arm was settled at time 0, change nothing. Otherwise choose a time by which "
        "nearly every arm was settled. Keep those who were still followed then, in the arm that "
        "they had then, and count from there."
    )
    return finding("immortal_time", seen, message, remedy)
