"""Tell how a stored table differs from its recomputation."""

import math
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base import phrases

# As a share of a column's largest value. Another processor rounds differently, by far less.
TOLERANCE = 1e-8


def table_difference(stored: Table[Any], fresh: Table[Any]) -> str | None:
    """The first difference, in words."""
    for name in [*fresh.columns, *stored.columns]:
        if name not in stored or name not in fresh:
            return f"column {name!r} is {'missing' if name in fresh else 'extra'}"
        if len(stored[name]) != len(fresh[name]):
            return f"column {name!r} has {len(stored[name]):,} rows, and not {len(fresh[name]):,}"
        if difference := _column_difference(stored[name], fresh[name]):
            return f"column {name!r} {difference}"
    return document_difference(stored.notes, fresh.notes, "notes")


def _column_difference(stored: np.ndarray, fresh: np.ndarray) -> str | None:
    if len(stored) and isinstance(stored[0], dict):
        return (found := document_difference(stored.tolist(), fresh.tolist(), "")) and f"at {found}"
    if object in (stored.dtype, fresh.dtype):
        rows = np.flatnonzero(stored.astype(object) != fresh.astype(object))
        return (
            f"has other text in {phrases.rows(len(rows))}, first in row {rows[0]}"
            if len(rows)
            else None
        )
    old, new = stored.astype(float), fresh.astype(float)
    scale = np.abs(new[np.isfinite(new)]).max(initial=0)
    rows = np.flatnonzero(
        ~np.isclose(old, new, rtol=0, atol=TOLERANCE * scale + 1e-14, equal_nan=True)
    )
    if not len(rows):
        return None
    sizes = np.nan_to_num(np.abs(old[rows] - new[rows]), nan=np.inf, posinf=np.inf)
    worst = rows[sizes.argmax()]
    return (
        f"differs in {len(rows):,} of {len(old):,} rows, by up to {sizes.max():.6g} "
        f"(row {worst}: stored {old[worst]:.10g}, recomputed {new[worst]:.10g})"
    )


def document_difference(stored: Any, fresh: Any, place: str) -> str | None:
    """The same for JSON."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        if odd := set(stored) ^ set(fresh):
            return f"{place} differs in having {min(odd)!r}"
        found = (document_difference(stored[key], fresh[key], f"{place}.{key}") for key in fresh)
    elif isinstance(stored, list | tuple) and isinstance(fresh, list | tuple):
        if len(stored) != len(fresh):
            return f"{place} has {len(stored)} entries, and not {len(fresh)}"
        pairs = enumerate(zip(stored, fresh, strict=True))
        found = (document_difference(old, new, f"{place}[{index}]") for index, (old, new) in pairs)
    elif isinstance(stored, int | float) and isinstance(fresh, int | float):
        close = math.isclose(stored, fresh, rel_tol=TOLERANCE, abs_tol=1e-12)
        same = close or (math.isnan(stored) and math.isnan(fresh))
        return None if same else f"{place} differs by {abs(stored - fresh):.6g}"
    elif isinstance(stored, str) and isinstance(fresh, str) and stored.startswith("tree\n"):
        return document_difference(_tokens(stored), _tokens(fresh), place)
    else:
        return None if stored == fresh else f"{place} differs"
    return next(filter(None, found), None)


def _tokens(trees: str) -> list[float | str]:
    """LightGBM's text, with its numbers as numbers."""

    def token(word: str) -> float | str:
        try:
            return float(word)
        except ValueError:
            return word

    lines = (line for line in trees.splitlines() if not line.startswith("tree_sizes"))
    return [token(word) for line in lines for word in line.replace("=", " ").split()]
