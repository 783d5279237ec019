"""The errors and warnings that a user can act on."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause and the remedy."""


class BudgetTooLowError(InputError):
    """Even the cheapest rule is estimated to exceed the budget."""


class ArmTooSmallError(InputError):
    """An arm has too few people or clusters for the folds."""


class StudyWarning(UserWarning):
    """Something about the data or the result that the analyst should know, and what to do."""


def did_you_mean(name: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence that suggests the known name nearest to `name`, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def listing(values: Iterable[object], most: int = 8) -> str:
    """The first few values, quoted, for a message."""
    shown = [repr(value) for value in values]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
