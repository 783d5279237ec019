"""How long each person was followed, from a user's table, and as the estimator takes it."""

import math

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.errors import InputError
from costrule.config import settings
from costrule.readers.dates import holds_dates
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source
from costrule.scores.censoring import FollowUp
from costrule.views import notes


def follow_up_table(
    source: Source, keys: settings.Columns, resources: Columns
) -> Table[notes.FollowUp]:
    """With the accrued resources, and the kind of each measure that censoring hides."""
    if keys.follow_up is None or keys.event is None:
        return Table({}, notes.FollowUp(horizon=0.0, kinds={}))
    if holds_dates(source.columns[keys.follow_up].values):
        raise InputError(
            f"follow_up names {keys.follow_up!r}, which holds dates.\nName a column of the time "
            "from each person's start, such as the days between two dates."
        )
    remedy = "follow_up is the time from each person's start, and not a date."
    time = read_numbers(source, keys.follow_up, remedy)
    remedy = "Every person needs the time that they were followed. If they never were, write 0."
    source.require(keys.follow_up, ~np.isnan(time), remedy)
    source.require(
        keys.follow_up,
        time >= 0,
        "A time cannot be negative. Correct it, or if it means missing, write 0.",
    )
    remedy = "event is 1 where follow-up ended in the event, and 0 where it did not. Recode it so."
    event = read_numbers(source, keys.event, remedy)
    source.require(keys.event, (event == 0) | (event == 1), remedy)
    accrued = {
        f"resource.{name}": own
        for name, own in resources.items()
        if source.same(name, *keys.accrued)
    }
    kinds = dict.fromkeys(accrued, "accrued")
    for role in ("cost", "outcome"):
        for kind, names in (
            ("accrued", keys.accrued),
            ("time", [keys.follow_up]),
            ("risk", [keys.event]),
        ):
            if (name := getattr(keys, role)) and source.same(name, *names):
                kinds[role] = kind
    noted = notes.FollowUp(horizon=keys.horizon or 0.0, kinds=kinds)
    return Table({"time": time, "event": event == 1, **accrued}, noted)


def follow_up_of(table: Table[notes.FollowUp]) -> FollowUp:
    horizon = table.notes["horizon"] or math.inf
    return FollowUp(
        np.minimum(table["time"], horizon), table["event"] & (table["time"] <= horizon), horizon
    )


def up_to_the_horizon(table: Table[notes.FollowUp], minimize: bool) -> Columns:
    """The measures that are the time or the event themselves, as far as they were seen."""
    columns = {}
    for role, kind in table.notes["kinds"].items():
        if kind != "accrued":
            seen, sign = follow_up_of(table), -1 if role == "outcome" and minimize else 1
            columns[role] = sign * (seen.time if kind == "time" else 1.0 * seen.event) + 0.0
    return columns
