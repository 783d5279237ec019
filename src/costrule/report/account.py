"""What a scored list adds up to, in words."""

import math
from collections.abc import Sequence

from costrule.base.phrases import counted, exact, number, percent, rough, span
from costrule.policy.holdout import Held
from costrule.policy.list_limits import Use
from costrule.policy.scoring import Scorer
from costrule.policy.tally import Tally


def not_the_advice(scorer: Scorer, flag: str) -> list[str]:
    """`flag` is how the user would ask for the advised option."""
    if not (advice := scorer.overruled_advice):
        return []
    return [
        f"This is the full rule, but the study advised the option {advice!r}. To follow the "
        f"advice, add {flag}."
    ]


def account(scorer: Scorer, tally: Tally, total: float | None, shift: str) -> list[str]:
    """`shift` says how the people differ from the study's."""
    rule, option = scorer.saved, scorer.saved_option.option
    totals = tally.account(scorer.saved_option, math.inf if total is None and tally.held else total)
    rows, treated = tally.rows, totals["treated"]
    what = "the rule" if scorer.name == "rule" else f"the option {scorer.name!r}"
    lines = [
        f"Scored {counted(rows, 'person', 'people')}, of whom {what} treats "
        f"{'about ' * bool(tally.undecided)}{treated:,.0f} ({percent(treated / rows)})."
    ]
    if len(tally.by_arm) > 1 and treated:
        counts = zip(rule.arms[1:], tally.by_arm, strict=True)
        lines.append("By arm: " + "; ".join(f"{n}: {c:,.0f}" for n, c in counts if round(c)) + ".")
    lines += _limits(tally.uses)
    if tally.undecided > 0.01 * rows:
        lines.append("Some people have a chance between 0 and 1. To draw them, add --seed 1.")
    if math.isnan(tally.planned):
        return [*lines, "A rule of format 1 gives no expected spend or gain: run its config again."]
    if not treated:
        return lines
    base = "those who were sure of it" if rule.sure and rule.models else "nobody"
    level = f"({exact(100 * rule.level)}% range "

    def said(name: str) -> str:
        return span(*(totals[name + end] for end in ("", "_lower", "_upper"))).replace("(", level)

    lead = f"Expected in all, on top of treating {base}: a spend of {said('spend')}"
    if math.isnan(totals["gain"]):
        return [
            *lines,
            f"{lead}.",
            "This ranking was saved in an earlier format, which knows its gain only at its own "
            "cut. Run its config again to learn what it gains with a total.",
        ]
    lines += [f"{lead}, and a gain of {said('gain')}.", *filter(None, [totals.get("assumes")])]
    if not rule.advice:
        lines.append(
            "This rule is of format 2, whose ranges can be too hopeful: run its config again."
        )
    elif totals["gain_lower"] <= 0:
        lines.append("So the study does not show that this list gains anything.")
    if losing := round(tally.losing):
        lines.append(f"Of those treated, {losing:,} are expected to lose a little, for a saving.")
    if option.promise and shift:
        share = percent(option.promise.treated_share)
        lines.append(f"In the study, {what} treated {share}. {shift}")
    return lines + (_holdout(tally.held, totals["gain"] / rows) if tally.held else [])


def _limits(uses: Sequence[Use]) -> list[str]:
    said: dict[str, list[str]] = {}
    for use in (use for use in uses if use.sums[0]):
        people, amount, *_ = use.sums
        shown = f"{amount:,.0f} of {people:,.0f} ({percent(amount / people)})"
        if use.is_resource:
            shown = f"about {number(amount)} in all, or {number(amount / people)} each"
        said.setdefault(use.name, []).append(f"{use.group} {shown}".strip())
    return [f"Limit {name!r}: {'; '.join(parts)}." for name, parts in said.items()]


def _holdout(held: Held, promised: float) -> list[str]:
    """`promised` is the list's gain per person."""
    lines = [
        f"The holdout has {counted(held.held_out, 'person', 'people')}, whose arms were "
        "drawn at random. That is expected to cost a gain of about "
        f"{rough(max(held.gain_lost, 0))}."
    ]
    if not held.is_even:
        lines.append(
            "Most of them get no treatment, as it may take only half of the money or of a cap."
        )
    if held.detectable > 0:
        lines.append(
            f"Next year's check could detect a gain of roughly {rough(held.detectable)} per "
            f"person, and this list promises {rough(promised)}."
            + " To show that, hold out more, or join several years."
            * (held.detectable > promised)
        )
    return [
        *lines,
        "Keep this file. Joined to the outcomes, its chances are that study's propensity.",
    ]
