"""The keys of a what-if: those that the user gave before, with some of them changed."""

import copy
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any

from costrule.config.arms import Arms
from costrule.config.settings import KEYS
from costrule.readers.names import arm_key

_BY_ARM = ("prices", "propensity", "outcome_predictions", "cost_predictions")
_STANDS_IN_FOR = {"budget": "total_budget", "total_budget": "budget"}


def snapshot(value: Any) -> Any:
    """A copy of keys that the user's later changes to a list or an estimator do not reach."""
    if isinstance(value, Mapping):
        return {name: snapshot(each) for name, each in value.items()}
    if hasattr(value, "fit") or hasattr(value, "items"):  # An estimator, or a pandas Series.
        return copy.deepcopy(value)
    if isinstance(value, str | bytes | type) or getattr(value, "ndim", None) == 0:
        return value
    if isinstance(value, set | frozenset):
        return set(value)
    if isinstance(value, tuple):
        return tuple(map(snapshot, value))
    return list(map(snapshot, value)) if isinstance(value, Iterable) else value


def changed(keys: Mapping[str, Any], changes: Mapping[str, Any], arms: Arms) -> dict[str, Any]:
    """A mapping is merged with the old one, and None unsets a key or an entry of a mapping.

    `budget` and `total_budget` say the same thing, so either takes the place of the other.
    """
    displaced = {_STANDS_IN_FOR.get(key) for key, value in changes.items() if value is not None}
    kept = {key: value for key, value in keys.items() if key not in displaced}
    price = kept.get("prices")
    is_per_unit = (
        kept.get("doses") is not None and price is not None and not hasattr(price, "items")
    )
    if is_per_unit and hasattr(changes.get("prices"), "items"):
        kept["prices"] = {dose: float(kept["prices"]) * float(dose) for dose in arms.names}
    return kept | {key: _merged(key, kept.get(key), new, arms) for key, new in changes.items()}


def _takes_a_mapping(key: str) -> bool:
    """`limits` and `learners` do not: they are lists, even where written as a mapping."""
    kind = KEYS[key].type if key in KEYS else None
    is_union = typing.get_origin(kind) in (typing.Union, types.UnionType)
    return dict in map(typing.get_origin, typing.get_args(kind) if is_union else [kind])


def _merged(key: str, old: Any, new: Any, arms: Arms) -> Any:
    if old is None or not (_takes_a_mapping(key) and hasattr(new, "items")):
        return new
    if key == "prices" and not hasattr(old, "items"):
        old = {arms.names[1]: old}
    if not hasattr(old, "items"):
        return new

    def meaning(name: Any) -> str | int:
        """An arm may be spelled in several ways, such as by its value or by its label."""
        if key not in _BY_ARM:
            return str(name)
        return arm_key(str(name)) if (arm := arms.find(str(name))) is None else arm

    named = {meaning(name) for name, _ in new.items()}
    merged = {name: value for name, value in old.items() if meaning(name) not in named} | dict(new)
    return {name: value for name, value in merged.items() if value is not None} or None
