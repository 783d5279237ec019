"""The keys that name arms, against the arms that the study has. It imports nothing heavy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NotRequired, TypedDict, TypeVar

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.config.doses import among_the_offered, prices_of_doses
from costrule.config.settings import Settings
from costrule.readers.names import arm_key

Value = TypeVar("Value")


@dataclass(frozen=True)
class Arms:
    """The study's arms, the control first."""

    names: Sequence[str]
    """As results show them: the file's value labels if it has them, and else its values."""
    values: Sequence[str]

    def find(self, name: str) -> int | None:
        for spellings in (self.values, self.names):
            keys = [arm_key(spelling) for spelling in spellings]
            if arm_key(name) in keys:
                return keys.index(arm_key(name))
        return None

    def index(self, name: str, key: str) -> int:
        if (found := self.find(name)) is None:
            raise InputError(
                f"{key} names the arm {name!r}, which the treatment column does not have."
                f"{did_you_mean(name, self.names)}\nChoose among {listing(self.names, most=20)}."
            )
        return found

    def ordered(self, given: Mapping[str, Value], key: str) -> list[Value | None]:
        """A mapping's values in the arms' order, with None for an arm that it leaves out."""
        found: list[Value | None] = [None] * len(self.names)
        for name, value in given.items():
            if found[index := self.index(name, key)] is not None:
                raise InputError(f"{key} names the arm {name!r} twice.\nRemove one.")
            found[index] = value
        return found

    def each(self, given: Mapping[str, Value] | Sequence[Value], key: str) -> list[Value]:
        """A value for every arm, from a mapping, or for two arms from a pair."""
        found = self.ordered(given, key) if isinstance(given, Mapping) else list(given)
        if len(found) != len(self.names) or None in found:
            raise InputError(
                f"{key} does not cover every arm.\nMap each of {listing(self.names, most=20)} to "
                "its own."
            )
        return [value for value in found if value is not None]


class Menu(TypedDict):
    """What a rule may choose from. Lists by arm have the control first."""

    names: list[str]
    prices: list[float] | None
    offered: list[bool]
    """For each arm after the control, whether the rule may give it."""
    sure: NotRequired[bool]
    """Whether some had no chance of the control, so that gains are on top of treating those."""


def menu_of(settings: Settings, arms: Arms) -> Menu:
    count, chosen = len(arms.names), settings.arms
    if count > 2 and settings.treated is not None and chosen is None:
        chosen = (settings.treated,)
    stated: float | Mapping[str, float] | None = settings.prices
    if settings.doses:
        stated = prices_of_doses(stated, arms.names, settings.doses)
        chosen = chosen and tuple(among_the_offered(chosen, arms.names, settings.doses))
    key = "treated" if settings.arms is None else "arms"
    wanted = range(count) if chosen is None else [arms.index(name, key) for name in chosen]
    offered = [arm in wanted for arm in range(1, count)]
    if not any(offered):
        raise InputError(
            f"{key} names no arm but the control.\nChoose among {listing(arms.names[1:], most=20)}."
        )
    prices = _prices(stated, arms)
    if prices and settings.cost is None:
        listed = zip(arms.names[1:], prices[1:], offered, strict=True)
        if lacking := [name for name, price, given in listed if given and price is None]:
            raise InputError(
                f"prices has no price for {listing(lacking, most=20)}, and there is no cost column."
                "\nAdd each arm's price, with 0 if it is free, or leave the arm out of arms."
            )
    return {
        "names": list(arms.names),
        "prices": [price or 0.0 for price in prices] if prices else None,
        "offered": offered,
    }


def _prices(given: float | Mapping[str, float] | None, arms: Arms) -> list[float | None] | None:
    if given is None or isinstance(given, Mapping):
        return None if given is None else arms.ordered(given, "prices")
    if len(arms.names) > 2:
        raise InputError(
            "prices is one number, but there are several treatments.\nMap each of "
            f"{listing(arms.names[1:], most=20)} to its price. If they are amounts, set doses, and "
            "the number is the price of one unit."
        )
    return [None, given]


def everybody_in(names: Sequence[str]) -> dict[str, int]:
    """The options that give one arm to all, with that arm."""
    several = {f"everybody:{name}": arm for arm, name in enumerate(names) if arm}
    return {"everybody": 1} if len(names) == 2 else several


def references_of(settings: Settings, arms: Arms, offered: Sequence[bool]) -> dict[str, Any]:
    """By name, the arm that each reference gives or may give, counted from 1, or None."""
    found: dict[str, int | None] = {}
    for name in settings.references:
        kind, _, arm = name.partition(":")
        if name == "everybody" and sum(offered) > 1:
            raise InputError(
                "references has everybody, but there are several arms to give.\nName one, as in "
                f"everybody:{arms.names[1]}."
            )
        if arm and not arms.index(arm, "references"):
            raise InputError(f"references has {name}, but that arm is the control.\nUse nobody.")
        only = offered.index(True) + 1 if kind == "everybody" else None
        found[name] = arms.index(arm, "references") if arm else only
    return found
