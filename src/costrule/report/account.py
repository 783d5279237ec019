"""What a scored list adds up to, in words. Every amount is a total for the list."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from costrule.base.phrases import counted, exact, percent, rough
from costrule.config.voice import Voice, label_of
from costrule.policy.holdout import Held
from costrule.policy.list_limits import Use
from costrule.policy.schema import SavedRule
from costrule.policy.scoring import Scorer
from costrule.policy.tally import Tally
from costrule.report.list_totals import Total, cost_line, gain_line, net_benefit_line

_WELL_BEYOND = 0.1
"""A list that spends this share more per person than the study's budget is told so."""


def not_the_advice(scorer: Scorer, flag: str) -> list[str]:
    """`flag` is how the user would ask for the advised option."""
    if not (advice := scorer.overruled_advice):
        return []
    return [
        f"The study advised the option {advice!r}, but you are applying "
        f"{_option(scorer).lower()}. Add {flag} to follow the advice."
    ]


def account(scorer: Scorer, tally: Tally, total: float | None, shift: str) -> list[str]:
    """The account's lines, with an empty one between paragraphs.

    `shift` says how the people differ from the study's.
    """
    rule, promise = scorer.saved, scorer.saved_option.option.promise
    totals = tally.account(scorer.saved_option, math.inf if total is None and tally.held else total)
    limits = _limits(rule, tally.uses)
    follows_limits = scorer.saved_option.option.policy.limits == "kept"
    if follows_limits and total is None and not tally.held and _has_priced_limits(rule):
        limits.append("A list can miss a limit, unless you give --total.")
    if total is not None and any(scorer.saved_option.option.policy.margins):
        limits.append("Limits on other outcomes and resources leave budget_confidence's margin.")
    paragraphs = [_who_is_treated(scorer, tally), limits]
    if totals["treated"]:
        paragraphs.append(_totals(rule, totals, round(tally.losing)))
    if total is not None:
        paragraphs.append(_beyond_the_budget(rule, tally))
    if totals["treated"] and promise and shift:
        share = percent(promise.treated_share)
        paragraphs.append(
            [f"{_option(scorer)} would treat {share} of {rule.made_for}'s people.", shift]
        )
    if tally.held:
        paragraphs.append(_holdout(rule, tally.held, totals["gain"]))
    return [line for lines in paragraphs if lines for line in ("", *lines)][1:]


def _beyond_the_budget(rule: SavedRule, tally: Tally) -> list[str]:
    """A total is easily mistaken for the whole budget, or taken over from a longer list."""
    room, each = rule.room, tally.planned / tally.rows
    if not isinstance(room, float) or not each > room + _WELL_BEYOND * abs(room):
        return []
    return [
        f"This list adds {rule.voice.money(each)} a person to the usual cost, where the study's "
        f"budget allowed {rule.voice.money(room)}.",
        "Check the total. It should be the extra cost alone, and for this list's people alone.",
    ]


def _option(scorer: Scorer) -> str:
    """The applied option, as the subject of a sentence."""
    rule, (kind, _, what) = scorer.saved, scorer.name.partition(":")
    if kind == "ranking" and what:
        return f"The ranking by {label_of(what, {'labels': rule.labels}, {})}"
    names = {
        "rule": "The full rule" if rule.models else "The judged rule",
        "simple": "The checklist",
        "random": "The lottery",
    }
    return names.get(scorer.name, f"The option {scorer.name!r}")


def _voice(rule: SavedRule) -> Voice | None:
    """The user's words, which a rule of an earlier format lacks."""
    return rule.voice if "voice" in rule.model_fields_set else None


def _who_is_treated(scorer: Scorer, tally: Tally) -> list[str]:
    treated, people = float(tally.by_arm.sum()), counted(tally.rows, "person", "people")
    if not treated:
        return [f"{_option(scorer)} treats 0 of {people}, so this list gains and costs nothing."]
    count = _count(treated)
    lines = [f"{_option(scorer)} treats {count} of {people} ({percent(treated / tally.rows)})."]
    if len(tally.by_arm) > 1:
        arms = zip(map(_arm, scorer.saved.arms[1:]), tally.by_arm.tolist(), strict=True)
        given = sorted((arm for arm in arms if arm[1] > 1e-9), key=lambda arm: -arm[1])
        lines += [f"  {name}: {_people(count)}" for name, count in given]
    if tally.undecided > 0.01 * tally.rows:
        whom = counted(tally.undecided, "person", "people")
        lines.append(f"A draw must still decide for {whom}. Add --seed 1 to make it.")
    return lines


def _arm(name: str) -> str:
    return f"arm {name}" if name.replace(".", "").isdigit() else name


def _count(people: float) -> str:
    """A number of people, which is a sum of chances until they are drawn."""
    if 1e-9 < people <= 0.5:
        return "under 1"
    whole = round(people)
    return f"{whole:,}" if abs(people - whole) < 1e-6 else f"about {whole:,}"


def _people(people: float) -> str:
    return f"{_count(people)} {'person' if 1e-9 < people < 1.5 else 'people'}"


def _has_priced_limits(rule: SavedRule) -> bool:
    """Whether any limit is other than a never or an always, which hold on every list."""
    return rule.limits is not None and rule.limits.priced > 1


def _limits(rule: SavedRule, uses: Sequence[Use]) -> list[str]:
    lines, stated = list[str](), rule.limits.stated if rule.limits else []
    on_the_cost = {limit.name for limit in stated if limit.resource == 0}
    outcomes = {limit.name: limit.outcome for limit in stated}
    for use in (use for use in uses if use.sums[0]):
        covered, amount, *_ = use.sums.tolist()
        voice = rule.voice if use.name in on_the_cost else Voice()
        has = f"uses about {voice.money(amount)}" if use.is_resource else f"has {_people(amount)}"
        if outcome := outcomes.get(use.name):
            has = (
                f"changes {rule.labels.get(outcome, outcome)} by about {voice.money(amount)} in all"
            )
        if not use.group:
            lines.append(f"The limit {use.name!r} {_bounds(use, voice)}. This list {has}.")
            continue
        if (heading := f"The limit {use.name!r} asks for equal shares:") not in lines:
            lines.append(heading)
        counts = f"{amount:,.0f} of {covered:,.0f} ({percent(amount / covered)})"
        of_a_resource = f"about {voice.money(amount)} for {_people(covered)}"
        lines.append(f"  {use.group}: {of_a_resource if use.is_resource else counts}")
    return lines


def _bounds(use: Use, voice: Voice) -> str:
    """What a limit asks of this list, as totals."""
    low, high = (end * (1 if use.is_total else use.sums[0]) for end in (use.low, use.high))
    shown = voice.money if use.is_resource else _people
    if math.isinf(high):
        return f"needs {shown(low)} or more"
    if math.isinf(low) or (low <= 0 and not use.is_resource):
        return f"allows up to {shown(high)}" if high or use.is_resource else "allows nobody"
    return f"needs {shown(low)}" if low == high else f"needs {shown(low)} to {shown(high)}"


def _totals(rule: SavedRule, totals: Mapping[str, Any], losing: int) -> list[str]:
    gain, spend, voice = Total.of(totals, "gain"), Total.of(totals, "spend"), _voice(rule)
    if math.isnan(spend.value):
        return [
            "This rule was saved by an early release, so it cannot tell the list's gain or cost.",
            "Run its config again to get them.",
        ]
    figures, notes = [cost_line(spend, rule.voice)], []
    if math.isnan(gain.value):
        notes += [
            "This ranking was saved by an earlier release, so it cannot tell what a total gains.",
            "Run its config again to get the gain.",
        ]
    else:
        figures.insert(0, gain_line(gain, voice))
        net = Total.of(totals, "net_benefit") if rule.outcome_value else None
        if net and rule.outcome_value:
            figures.append(net_benefit_line(net, rule.voice))
            one = voice.gaining_one if voice else "one unit of gain"
            notes.append(f"You value {one} at {rule.voice.worth(rule.outcome_value)}.")
        notes += _doubts(rule, gain, net)
    if any("(likely" in figure for figure in figures):
        notes.insert(0, f"Each likely range is a {exact(100 * rule.level)}% interval.")
    if not rule.known_costs:
        notes.append("The actual bill can stray beyond its range, since each person's cost varies.")
    if not voice:
        notes.insert(0, "These totals are in the units of the study's outcome and cost.")
    if losing:
        are = "is" if losing == 1 else "are"
        notes.append(f"{losing:,} of the treated {are} expected to do worse, but to cost less.")
    heading = "Expect these totals for the list, compared with treating nobody:"
    if rule.sure and rule.models:
        heading = "Expect these totals for the list:"
        notes += [
            "Some kinds of people were always treated in the study.",
            "For them, the totals count only a change from one treatment to another."
            if len(rule.arms) > 2
            else "The totals leave out their gain and their cost.",
        ]
    assumed = filter(None, [totals.get("assumes")])
    return [heading, *(f"  {figure}" for figure in figures), *notes, *assumed]


def _doubts(rule: SavedRule, gain: Total, net: Total | None) -> list[str]:
    """What the intervals leave open, or show to be bad."""
    if not rule.advice:
        return [
            "This rule was saved by an earlier release, whose ranges can be too hopeful.",
            "Run its config again to get sound ones.",
        ]
    lines = []
    if gain.high < 0:
        lines.append("The study shows that this list makes the outcome worse.")
    elif gain.low <= 0 < gain.precision:
        lines.append("The study does not show that this list gains anything.")
    if net and net.high < 0:
        lines.append("The study shows that this list is not worth its cost.")
    elif net and net.low < 0 and not lines:
        lines.append("The study does not show that this list is worth its cost.")
    return lines


def _holdout(rule: SavedRule, held: Held, gain: float) -> list[str]:
    """`gain` is the list's own, or NaN if the rule cannot tell it."""
    voice, detectable = _voice(rule), held.detectable * held.rows
    amount_of = voice.amount_of if voice else rough
    lines = [f"The holdout draws the arms of {_people(held.held_out)} at random."]
    if not held.is_even:
        lines.append("Its chances of treatment are lowered, to keep within the budget and limits.")
    if not math.isnan(gain):
        lost = amount_of(held.gain_lost) + " of the gain" * (not voice)
        lines.append(
            f"It gives up about {lost}. The totals above allow for that."
            if held.gain_lost > 1e-9 * abs(gain)
            else "It is not expected to lower the gain."
        )
    if detectable > 0:
        lines.append(
            f"Next year's check could detect a gain of about {amount_of(detectable)}, or more."
        )
    if detectable > abs(gain):
        lines.append(
            "This list's gain is too small for that, so one year's check may settle nothing. "
            "A larger holdout helps, and so do several years taken together."
        )
    return [*lines, "Keep the scored file. Next year's check needs its probabilities."]
