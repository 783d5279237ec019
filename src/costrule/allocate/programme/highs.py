"""The solver HiGHS, on one thread, and with its status checked.

scipy holds HiGHS too, but takes several times as long to pass it a programme.
"""

from typing import TYPE_CHECKING

import numpy as np

from costrule.base.arrays import Floats, Integers

if TYPE_CHECKING:
    from highspy import Highs

_SETTINGS = (("off", 1e-10), ("on", 1e-7))
"""Presolve and the prices' tolerance. HiGHS's own are the fallback, at the edge of feasibility."""


def new_highs() -> "Highs":
    from highspy import Highs  # Slow to import, and most studies have no limits.

    highs = Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def _is_solved(highs: "Highs") -> bool:
    highs.run()
    if highs.getModelStatus().name == "kNotset":  # Other code gave HiGHS's pool another size.
        highs.resetGlobalScheduler(True)
        highs.run()
    return bool(highs.getModelStatus().name == "kOptimal")


def _failure(highs: "Highs") -> ArithmeticError:
    return ArithmeticError(f"HiGHS did not solve the allocation: {highs.getModelStatus().name}")


def optimum(highs: "Highs") -> tuple[Floats, Floats]:
    """Solve the linear programme that is loaded. Return the variables, and each row's dual."""
    for presolve, tolerance in _SETTINGS:
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        if _is_solved(highs):
            found = highs.getSolution()
            return np.array(found.col_value), np.array(found.row_dual)
        failure = _failure(highs)
        highs.clearSolver()
    raise failure


def whole_number_optimum(
    cost: Floats, most: Floats, whole: int, matrix: Floats, low: Floats, high: Floats
) -> Floats:
    """Minimise cost · x with 0 ≤ x ≤ most and low ≤ matrix · x ≤ high.

    The first `whole` variables are whole numbers.
    """
    highs, every = new_highs(), np.arange(len(cost), dtype=np.int32)
    highs.addVars(len(cost), np.zeros(len(cost)), most)
    highs.changeColsCost(len(cost), every, cost)
    highs.changeColsIntegrality(whole, every[:whole], np.ones(whole, np.uint8))
    row, column = np.nonzero(matrix)
    highs.addRows(len(matrix), low, high, *entries(len(matrix), row, column, matrix[row, column]))
    if not _is_solved(highs):
        raise _failure(highs)
    return np.array(highs.getSolution().col_value)


def entries(
    rows: int, row: Integers, column: Integers, values: Floats
) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """A sparse matrix as HiGHS takes it, from entries that are sorted by row."""
    starts = np.searchsorted(row, np.arange(rows))
    return len(values), starts.astype(np.int32), column.astype(np.int32), values
