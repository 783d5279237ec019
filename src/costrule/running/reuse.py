"""Which of an earlier run's tables a new run would compute again, to the last digit."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.settings import Settings
from costrule.running.graph import Job, prepare_job

Tables = dict[str, Table[Any]]
Loan = Table[Any] | Callable[[], Table[Any] | None]
"""A table, or a way to get it when it is wanted. That gives None if it proves to be damaged."""


class Earlier(Protocol):
    """A run, in memory or in a folder, from which a new one takes what it can."""

    def has(self, job: Job) -> bool:
        """Whether it has this job, with the same parameters and the same code."""

    def lend(self, artifact: str) -> Loan:
        """An output of a job that it has."""


def collected(loan: Loan) -> Table[Any] | None:
    """The table, for the borrower to keep."""
    table = loan if isinstance(loan, Table) else loan()
    return None if table is None else table.for_another_run()


def prepared_before(earlier: Earlier, settings: Settings) -> Tables | None:
    """The earlier tables of `prepare`, if these settings would read the same data alike."""
    if not earlier.has(job := prepare_job(settings)):
        return None
    tables = {artifact: collected(earlier.lend(artifact)) for artifact in job.outputs.values()}
    intact = {artifact: table for artifact, table in tables.items() if table is not None}
    return intact if len(intact) == len(tables) else None


def loans_from(earlier: Earlier, prepared: Tables, jobs: Iterable[Job]) -> dict[str, Loan]:
    """The outputs of each job whose parameters and inputs are as they were.

    The prepared tables are compared by content, so a new limit leaves the covariates the same.
    """
    loans: dict[str, Loan] = {
        artifact: before
        for artifact, table in prepared.items()
        if (before := collected(earlier.lend(artifact))) is not None
        and identical([before.columns, before.notes], [table.columns, table.notes])
    }
    for job in jobs:
        if job.stage != "prepare" and loans.keys() >= set(job.input_artifacts) and earlier.has(job):
            loans |= {artifact: earlier.lend(artifact) for artifact in job.outputs.values()}
    return loans


def identical(first: Any, second: Any) -> bool:
    """Whether two documents or arrays have the same content, in the same order.

    A list equals a tuple, as it does once stored. An estimator equals only itself.
    """
    if first is second:
        return True
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        if first.dtype.kind in "OU":
            return identical(first.tolist(), second.tolist())
        is_alike = (first.dtype, first.shape) == (second.dtype, second.shape)
        return is_alike and np.array_equal(first, second, equal_nan=first.dtype.kind == "f")
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return identical(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(identical, first, second))
    for kind in (str, bool, int, float):
        if isinstance(first, kind) or isinstance(second, kind):
            is_alike = isinstance(first, kind) and isinstance(second, kind)
            return is_alike and bool(first == second or (first != first and second != second))
    return False
