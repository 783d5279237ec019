"""The first page's answers for advice not to spend."""

import math
from collections.abc import Iterator

from costrule.report.grounds import Grounds, expected_gain
from costrule.report.wording import Row


def sections(grounds: Grounds) -> list[tuple[str, list[str]]]:
    best = _best_of_the_rest(grounds)
    return [
        ("Why not?", list(_why_not(grounds, best))),
        ("How sure is this?", [_how_sure(grounds, best), *grounds.about_the_study()]),
        ("What would change this?", list(_what_would_start_it(grounds))),
    ]


def _best_of_the_rest(grounds: Grounds) -> Row | None:
    """Among the options that treat anybody: the judged rule, or the best treatment for all."""
    shown = grounds.shown
    rows = [shown.options["rule"]] if grounds.words.config["rule"] else shown.treatments.values()
    known = [row for row in rows if row.get("identified", True) and row["treated_share"]]
    return max(known, key=lambda row: row["expected_gain"], default=None)


def _why_not(grounds: Grounds, best: Row | None) -> Iterator[str]:
    scale, words, value = grounds.scale, grounds.words, grounds.value
    if best is None:
        yield "The study found no plan that is expected to do better than doing nothing."
        return
    subject, (gain, low, high) = "The present rule", expected_gain(best)
    for arm in (arm for arm, row in grounds.shown.treatments.items() if row is best):
        given = words.given(words.arms.index(arm))
        subject = "Treating everybody" if given == "treatment" else f"Giving {given} to everybody"
        if len(words.arms) > 2:
            yield f"The most promising treatment is {given}."
            subject = "Giving it to everybody"
    if low <= 0 <= high:
        likely = f"{scale.gain_range(low, high)} {scale.voice.outcome}"
        yield f"{subject} would make no clear difference: likely {likely}."
    else:
        yield (
            f"{subject} would mean "
            f"{scale.gain(gain, [low, high])}{', which is worse' * (high < 0)}."
        )
    if value and 0 < value * gain < best["extra_cost"]:
        worth, cost = scale.money(value * gain, 0), scale.money(best["extra_cost"])
        yield f"It would cost {cost}, and its gain is expected to be worth only {worth}."
    elif low > 0:
        which = "it does not keep" if words.config["rule"] else "no plan that helps keeps"
        yield f"But it would take {scale.money(best['extra_cost'])}, and {which} to {words.within}."
        return
    if not words.config["rule"]:
        yield "No way of choosing whom to treat is expected to do better than doing nothing."


def _how_sure(grounds: Grounds, best: Row | None) -> str:
    noted, value = grounds.noted, grounds.value
    if best and not value and not best["within_budget"] and best["expected_gain_lower"] > 0:
        return "The treatment's gain is clear. It is the budget that rules it out."
    most = best["expected_gain_upper"] if best else math.inf
    might_pay = value * most > best["extra_cost_lower"] if value and best else most > 0
    might_lose = any(noted["differences"][name]["benefit"][1] < 0 for name in noted["chances"])
    does = "pay" if value else "help"
    if might_pay or might_lose:
        return f"This is the best bet, but not a sure one. Some spending might still {does}."
    subject = "this rule" if grounds.words.config["rule"] else "spending"
    return f"{grounds.evidence} clearly that {subject} would not {does}."


def _what_would_start_it(grounds: Grounds) -> Iterator[str]:
    scale, voice = grounds.scale, grounds.scale.voice
    helpful = [
        row
        for row in grounds.shown.options.values()
        if row.get("identified", True) and row["option"] != "observed"
        if row["expected_gain_lower"] > 0 and row["extra_cost"] > 0
    ]
    steps = [step for step in grounds.steps if step["change"] > 0 and step["gain"] > 0]
    least = min((row["extra_cost"] / row["expected_gain"] for row in helpful), default=math.inf)
    would_pay = least < (grounds.value or math.inf)
    if grounds.words.config["rule"]:
        yield "Another rule might do better. The analyst can learn one from this study."
    elif not helpful:
        yield "The advice would change if a new or larger study showed that treatment helps."
    elif grounds.value and not would_pay:
        yield (
            f"Spending would pay if {voice.gaining_one} were worth more than "
            f"{voice.money(least, 0)}, or if treatment cost less."
        )
    if helpful and steps:
        more, gain = scale.money(steps[0]["change"]), scale.gain(steps[0]["gain"])
        yield f"Another {more} would mean about {gain}."
    elif would_pay:
        limits = ", or looser limits" * bool(grounds.words.config["limits"])
        yield f"Treating anybody would take a larger budget{limits}."
    else:
        yield "A larger budget alone would not change the advice."
