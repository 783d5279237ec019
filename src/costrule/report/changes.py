"""What would change advice to spend: the value of a gain, the budget, and the limits."""

import math
from collections.abc import Iterator

from costrule.config.limits import measured_by
from costrule.diagnostics.tuning import LIKELY_OVERSPEND
from costrule.report.grounds import Grounds, expected_gain
from costrule.results.tuning import SLIGHT_LOSS
from costrule.views import notes

SLIGHT = 0.005
"""A change of less than this part of the advice's gain is called none."""


def sentences(grounds: Grounds) -> Iterator[str]:
    yield from _break_even(grounds)
    if math.isinf(grounds.words.config["budget"]):
        yield "You set no budget, so nobody is left out for lack of money."
    elif grounds.words.config["rule"]:
        yield "To see what another budget would buy, the analyst can learn a rule from this study."
    for step in sorted(grounds.steps, key=lambda each: -each["change"]):
        yield _more_budget(grounds, step) if step["change"] > 0 else _less_budget(grounds, step)
    if grounds.noted["advice"] == "rule":  # The table of limits speaks for no other option.
        yield from _tightest_limit(grounds)
    elif (lead := grounds.noted["differences"].get("unlimited")) and lead["gain"][2] < 0:
        more = grounds.scale.voice.adding(-lead["gain"][0] * grounds.scale.people)
        yield f"Without your limits, the best plan would {more}."


def _break_even(grounds: Grounds) -> Iterator[str]:
    voice, gain = grounds.scale.voice, grounds.advice["expected_gain"]
    cost = grounds.advice["extra_cost"]
    if gain > 0 and cost > 0 and voice.cost_kind == "count" and not grounds.value:
        yield (
            f"On average, each {voice.one_cost} brings {voice.gain(gain / cost)}. The plan pays "
            f"if that is worth what one {voice.one_cost} costs you."
        )
    elif gain * cost > 0:
        than = f"{'more' if gain > 0 else 'less'} than {voice.money(cost / gain, 0)}"
        yield f"The plan pays as long as {voice.gaining_one} is worth {than}."
    elif gain > 0:
        yield "The plan costs nothing extra, so it pays whatever a gain is worth."


def _is_slight(grounds: Grounds, gain: float) -> bool:
    return bool(gain <= SLIGHT * abs(grounds.advice["expected_gain"]))


def _less_budget(grounds: Grounds, step: notes.Step) -> str:
    scale, now = grounds.scale, expected_gain(grounds.advice)
    cut = f"Cutting the budget by {scale.money(-step['change'])}"
    if _is_slight(grounds, -step["gain"]):
        if grounds.noted["remarks"][grounds.noted["advice"]]["over_by_a_tenth"] > LIKELY_OVERSPEND:
            return f"{cut} would leave the plan as it is, and make overspending likelier."
        return f"{cut} is expected to lose nothing."
    if (left := now[0] + step["gain"]) <= 0:
        return f"{cut} would leave no gain."
    return f"{cut} would shrink the gain from {scale.size(now[0], now)} to {scale.size(left, now)}."


def _a_dearer_option_is_better(grounds: Grounds) -> bool:
    benefit = "expected_net_benefit" if grounds.value else "expected_gain"
    enough = grounds.advice[benefit] + SLIGHT_LOSS * abs(grounds.advice[benefit])
    options = (grounds.shown.options[name] for name in grounds.noted["on_offer"])
    return any(row[benefit] > enough and not row["within_budget"] for row in options)


def _more_budget(grounds: Grounds, step: notes.Step) -> str:
    scale, voice, gain, cost = grounds.scale, grounds.scale.voice, step["gain"], step["extra_cost"]
    if _is_slight(grounds, gain):
        if _a_dearer_option_is_better(grounds):
            return f"Another {scale.money(step['change'])} would add nothing, but much more would."
        return "A larger budget is not expected to add anything."
    buys = f"Another {scale.money(step['change'])} would {voice.adding(gain * scale.people)}."
    if grounds.value:
        verdict = "would pay" if grounds.value * gain > cost else "would not pay"
        worth = scale.money(grounds.value * gain, 0)
        return f"{buys} That is worth {worth}, so a larger budget {verdict}."
    if voice.cost_kind == "count":
        return f"{buys} Raise the budget if that is worth what they cost."
    least = voice.money(cost / gain, 0)
    return f"{buys} Raise the budget if {voice.gaining_one} is worth more than {least}."


def _tightest_limit(grounds: Grounds) -> Iterator[str]:
    scale, stated = grounds.scale, {each["name"]: each for each in grounds.words.config["limits"]}
    full = [
        row
        for row in grounds.uses
        if row["binds"] and row["marginal_gain"] > 0 and not measured_by(stated[row["limit"]])
        if row["at_most"] > 0 and not row["group"] and row["value"] > 0.98 * row["at_most"]
    ]
    if full:
        row = max(full, key=lambda each: each["marginal_gain"])
        yield (
            f"The limit “{row['limit']}” is used up. Room for one more person would "
            f"{scale.voice.adding(row['marginal_gain'])}."
        )
    elif lead := grounds.noted["leads"].get("unlimited"):
        lost, _, least = (-each for each in lead["gain"])
        if least > 0:
            yield f"Without your limits, the plan would {scale.voice.adding(lost * scale.people)}."
        else:
            yield "Your limits make no measurable difference to the gain."
