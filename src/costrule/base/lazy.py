"""A cached attribute that is computed once, by the first thread to ask for it."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):  # noqa: N801
    """`functools.cached_property` has one lock for all instances, or from Python 3.12 none."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__
        self._under_way: dict[int, threading.RLock] = {}

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        known, name = vars(instance), self.compute.__name__
        with self._under_way.setdefault(id(instance), threading.RLock()):
            try:
                if name not in known:
                    known[name] = self.compute(instance)
            finally:
                self._under_way.pop(id(instance), None)
        value: Value = known[name]
        return value
