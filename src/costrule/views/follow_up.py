"""How long each person was followed, from a user's table, and as the estimator takes it."""

import math
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats
from costrule.base.errors import InputError
from costrule.config import settings
from costrule.readers.dates import holds_dates
from costrule.readers.endings import Endings, read_endings
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source
from costrule.scores.censoring import FollowUp
from costrule.views import notes

LAST_CONTACT = (
    "For those without the event, give the time of their last contact, or the end of the study if "
    "they are known to have been free of it until then."
)


@dataclass(frozen=True)
class Followed:
    """Each person's follow-up as the table has it, before any horizon."""

    time: Floats
    endings: Endings

    @property
    def ended(self) -> Flags:
        """Whether it ended in an event of either kind."""
        return self.endings.event | self.endings.competing


def read_follow_up(source: Source, keys: settings.Columns) -> Followed | None:
    if keys.follow_up is None or keys.event is None:
        return None
    if holds_dates(source.columns[keys.follow_up].values):
        raise InputError(
            f"follow_up names {keys.follow_up!r}, which holds dates.\nSubtract each person's start "
            "date from the date of their event or last contact, and name that column of days."
        )
    remedy = "\nfollow_up is the time from each person's start to their event or last contact."
    time = read_numbers(source, keys.follow_up, remedy)
    source.require(keys.follow_up, ~np.isnan(time), f"Every person needs a time. {LAST_CONTACT}")
    remedy = f"A time cannot be negative. Correct it. {LAST_CONTACT}"
    source.require(keys.follow_up, time >= 0, remedy)
    return Followed(
        time, read_endings(source, keys.event, keys.event_values, keys.competing_values)
    )


def follow_up_table(
    source: Source, keys: settings.Columns, followed: Followed | None, resources: Columns
) -> Table[notes.FollowUp]:
    """Return it with the accrued resources, and the kind of each measure that censoring hides."""
    if followed is None or keys.follow_up is None or keys.event is None:
        return Table({}, notes.FollowUp(horizon=0.0, kinds={}))
    named = {f"resource.{name}": name for name in resources}
    named |= {role: name for role in ("cost", "outcome") if (name := getattr(keys, role))}
    columns_by_kind = {"accrued": keys.accrued, "time": [keys.follow_up], "risk": [keys.event]}
    kinds = {
        measure: kind
        for measure, name in named.items()
        for kind, columns in columns_by_kind.items()
        if source.same(name, *columns)
    }
    accrued = {
        measure: resources[named[measure]]
        for measure, kind in kinds.items()
        if kind == "accrued" and measure.startswith("resource.")
    }
    noted = notes.FollowUp(horizon=keys.horizon or 0.0, kinds=kinds)
    competing = {"competing": followed.endings.competing} if keys.competing_values else {}
    return Table({"time": followed.time, "event": followed.ended, **competing, **accrued}, noted)


def follow_up_of(table: Table[notes.FollowUp]) -> FollowUp:
    horizon = table.notes["horizon"] or math.inf
    ended = table["event"] & (table["time"] <= horizon)
    competing = ended & table["competing"] if "competing" in table else None
    return FollowUp(np.minimum(table["time"], horizon), ended, horizon, competing)


def up_to_the_horizon(table: Table[notes.FollowUp], minimize: bool) -> Columns:
    """The measures that are the time or the event themselves, as far as they were seen."""
    columns = {}
    for role, kind in table.notes["kinds"].items():
        if kind != "accrued":
            seen, sign = follow_up_of(table), -1 if role == "outcome" and minimize else 1
            columns[role] = sign * (seen.time if kind == "time" else 1.0 * seen.wanted) + 0.0
    return columns
