"""The key `limits`: what each entry may say, and what it means. It imports nothing heavy."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.base.phrases import exact, number
from costrule.config.arms import Arms
from costrule.config.settings import Settings
from costrule.readers.limits import enforce
from costrule.readers.names import folded
from costrule.readers.ranges import checked_ends, in_words

if TYPE_CHECKING:
    from costrule.allocate.limits import Limits

_BOUNDS = ("at_least", "at_most", "at_least_total", "at_most_total")
_PARTS = ("name", "among", "arm", "resource", "outcome", *_BOUNDS, "equal_across")
_EXAMPLE = "{among: {region: north}, at_least: 0.3}"


class Stated(TypedDict):
    """One limit, with its arms and its resource looked up."""

    name: str
    among: dict[str, list[str] | dict[str, str]]
    """By column, its values or the ends of a range."""
    equal_across: str | None
    arms: list[bool]
    """For each arm but the control, whether it counts."""
    resource: int | None
    """0 is the cost, and the others follow in the order of `resource_names`."""
    outcome: str | None
    """The column, if that resource is the change in an outcome."""
    low: float | None
    high: float | None
    population: float | None
    """Given where the bounds are sums."""


def measured_by(limit: Mapping[str, Any]) -> str | None:
    """The column of the resource or the outcome that a limit bounds. None if it counts people."""
    column: str | None = limit.get("resource") or limit.get("outcome")
    return column


def plain_limits(given: Any) -> list[dict[str, Any]]:
    """With names and levels as text, bounds as numbers, and a name for each."""
    single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    entries = [given] if single else list(given)
    enforce("The config", "limits", len(entries))
    found: dict[str, dict[str, Any]] = {}
    for place, entry in enumerate(entries, start=1):
        own = _entry(entry, f"Limit {place}")
        if own["name"] in found:
            raise InputError(f"Two limits are called {own['name']!r}.\nRemove or rename one.")
        found[own["name"]] = own
    return list(found.values())


def _texts(value: Any) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    values = sorted(value, key=str) if isinstance(value, set) else value if several else [value]
    return [str(each) for each in values if each is not None]


def _entry(entry: Any, subject: str) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        raise InputError(f"{subject} is {entry!r}.\nWrite each limit as in {_EXAMPLE}.")
    for part in entry:
        if part not in _PARTS:
            raise InputError(
                f"{subject} has the unknown part {part!r}.{did_you_mean(str(part), _PARTS)}\n"
                f"Choose among {listing(_PARTS, most=10)}."
            )
    own = {part: entry[part] for part in _PARTS if entry.get(part) is not None}
    for part, value in own.items():
        if part in _BOUNDS:
            own[part] = _bound(value, f"{subject} has {part}: {value!r}")
        elif part == "among":
            if not isinstance(value, Mapping) or not all(map(_texts, value.values())):
                raise InputError(
                    f"{subject} has among: {value!r}.\nMap a column to one or more of its values, "
                    f"as in {_EXAMPLE}, or to a range."
                )
            own[part] = {
                str(column): checked_ends(named, subject)
                if isinstance(named, Mapping)
                else _texts(named)
                for column, named in value.items()
            }
        elif part == "arm":
            own[part] = _texts(value)
        elif len(texts := _texts(value)) == 1:
            own[part] = texts[0]
        else:
            raise InputError(f"{subject} has {part}: {value!r}.\nGive one, and a limit for each.")
    _check_bounds(own, subject)
    return {"name": _described(own), **own}


def _bound(value: Any, subject: str) -> float:
    text = str(value).strip().replace("−", "-")
    try:
        bound = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        bound = math.nan
    if not math.isfinite(bound):
        raise InputError(f"{subject}.\nGive a plain, finite number, or leave it out.")
    return bound


def _check_bounds(own: Mapping[str, Any], subject: str) -> None:
    bounds = {part: own[part] for part in _BOUNDS if part in own}
    if "resource" in own and "outcome" in own:
        raise InputError(f"{subject} has both resource and outcome.\nMake it two limits.")
    if "equal_across" in own and (bounds or measured_by(own)):
        raise InputError(
            f"{subject} has equal_across, which takes no bound, resource or outcome.\n"
            "Write those as a limit of their own."
        )
    if not bounds and "equal_across" not in own:
        raise InputError(f"{subject} sets no bound.\nAdd {', '.join(_BOUNDS)} or equal_across.")
    if len({part.endswith("total") for part in bounds}) > 1:
        raise InputError(f"{subject} mixes a total with a bound per person.\nMake it two limits.")
    for part, bound in bounds.items() if not measured_by(own) else ():
        if bound < 0 or (bound > 1 and not part.endswith("total")):
            raise InputError(
                f"{subject} has {part}: {exact(bound)}.\nGive a share from 0 to 1, or a number of "
                f"people as {part.removesuffix('_total')}_total."
            )
    if len(bounds) == 2 and (ends := list(bounds.values()))[0] > ends[1]:
        raise InputError(
            f"{subject} asks for at least {exact(ends[0])}, and at most {exact(ends[1])}.\n"
            "Correct one."
        )


def _described(own: Mapping[str, Any]) -> str:
    arms = " or ".join(f"arm {arm}" if arm[:1].isdigit() else arm for arm in own.get("arm", ()))
    measure = f"change in {own['outcome']}" if "outcome" in own else own.get("resource")
    what = " for ".join(filter(None, [measure, arms])) or "treated"
    among = " and ".join(f"{c} is {in_words(v)}" for c, v in own.get("among", {}).items())
    says = [f"equal across {own['equal_across']}"] if "equal_across" in own else []
    for part in (part for part in _BOUNDS if part in own):
        side, is_share = part.removesuffix("_total").replace("_", " "), not measure
        if part.endswith("total"):
            says.append(f"{side} {exact(own[part])} in all")
        elif is_share and (part, own[part]) in (("at_most", 0), ("at_least", 1)):
            says.append("always" if own[part] else "never")
        else:
            says.append(f"{side} {exact(own[part] * (100 if is_share else 1))}{'%' * is_share}")
    return f"{what}: {' and '.join(says)}" + f", where {among}" * bool(among)


def check_limits(settings: Settings) -> None:
    for limit in settings.limits:
        if settings.population is None and any(part.endswith("total") for part in limit):
            raise InputError(
                f"The limit {limit['name']!r} is a total, which needs population.\n"
                "Add how many people the programme is for."
            )
    if "unlimited" in settings.references and (settings.rule or not settings.is_limited):
        why = "with rule nothing is learned" if settings.rule else "there are no limits"
        raise InputError(f"references has unlimited, but {why}.\nRemove it.")


def stated_limits(settings: Settings, arms: Arms) -> list[Stated]:
    found = []
    for limit in settings.limits:
        named = [arms.index(arm, f"The limit {limit['name']!r}") for arm in limit.get("arm", ())]
        if 0 in named:
            raise InputError(
                f"The limit {limit['name']!r} names the control as its arm.\n"
                "Limit the people who get a treatment instead."
            )
        total = any(part.endswith("total") for part in limit)
        found.append(
            Stated(
                name=limit["name"],
                among=limit.get("among", {}),
                equal_across=limit.get("equal_across"),
                arms=[arm in named or not named for arm in range(1, len(arms.names))],
                resource=_resource_of(limit, settings),
                outcome=limit.get("outcome"),
                low=limit.get("at_least" + "_total" * total),
                high=limit.get("at_most" + "_total" * total),
                population=settings.population if total else None,
            )
        )
    return found


def _resource_of(limit: Mapping[str, Any], settings: Settings) -> int | None:
    """As a resource, the treatment column counts people, and the cost includes any prices."""
    column = folded(measured_by(limit) or settings.treatment)
    if "outcome" not in limit and column == folded(settings.treatment):
        return None
    if "outcome" not in limit and column == folded(settings.cost or ""):
        return 0
    return 1 + [folded(name) for name in settings.resource_names].index(column)


def refusal(
    conflict: Mapping[str, float | None],
    stated: Sequence[Stated],
    budget: str,
    limits: "Limits",
    arms: Sequence[str] = (),
) -> InputError:
    """`conflict` has the nearest value of each limit in it, and `budget` what the budget is called.

    `arms` are an option's, if it lacks some.
    """
    known, moves, names = {each["name"]: each for each in stated}, [], []
    for name, nearest in conflict.items():
        names.append(repr(name) if name in known else budget)
        if nearest is None:
            moves.append(f"remove {names[-1]}")
            continue
        lowered = name in known and nearest < (known[name]["low"] or -math.inf)
        # Rounded away from the conflict, so that the number which is shown will do.
        step = 10.0 ** (math.floor(math.log10(abs(nearest))) - 2) if abs(nearest) > 1e-9 else 1.0
        shown = step * (
            math.floor(nearest / step + 1e-6) if lowered else math.ceil(nearest / step - 1e-6)
        )
        moves.append(f"{'lower' if lowered else 'raise'} {names[-1]} to {number(shown)}")
    together = " and ".join([", ".join(names[:-1]), names[-1]] if names[1:] else names)
    whole, barred = limits.unit is not None, limits.possible is not None
    problem = f"These limits cannot all be met: {together}" if names[1:] else ""
    return InputError(
        f"{problem or f'{together[0].upper()}{together[1:]} cannot be met'}"
        f"{f', by an option that gives only {listing(arms)}' if arms else ''}"
        f"{', with everybody in a unit of assign_by treated alike' * whole}"
        f"{', if nobody is to get an arm that the study gave them no chance of' * barred}.\n"
        f"To settle that, {', or '.join(moves)}."
    )
