"""The doses and the study's amounts, between the table `prepare/arms` and `Dosing`."""

from typing import cast

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.scores.doses import Dosing
from costrule.views import notes


def with_amounts(arms: Columns, dosing: Dosing | None) -> Table:
    """The table `prepare/arms`."""
    if dosing is None:
        return Table(arms)
    return Table({**arms, "amount": dosing.amount}, notes.Doses(doses=dosing.doses.tolist()))


def dosing_of(arms: Table) -> Dosing | None:
    """None where the treatment is no amount."""
    if "amount" not in arms:
        return None
    doses = cast("notes.Doses", arms.notes)["doses"]
    return arms.derived("dosing", lambda: Dosing(np.array(doses, float), arms["amount"]))


def off_the_grid(arms: Table) -> Dosing | None:
    """The dosing, if the study gave other amounts than the doses."""
    dosing = dosing_of(arms)
    return None if dosing is None or dosing.is_on_the_grid else dosing
