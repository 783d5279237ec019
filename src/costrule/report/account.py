"""What a scored list adds up to, in words."""

import numpy as np

from costrule.base.phrases import counted, exact, percent, span
from costrule.rule.scoring import Scored, Scorer


def not_the_advice(scorer: Scorer, flag: str) -> list[str]:
    """`flag` is how the user would ask for the advised option."""
    if not (advice := scorer.overruled_advice):
        return []
    return [
        f"This is the full rule, but the study advised the option {advice!r}. To follow the "
        f"advice, add {flag}."
    ]


def account(scorer: Scorer, scored: Scored) -> list[str]:
    rule, given, totals = scorer.rule, scored.rule, scored.account
    rows, treated = given.shape[1], totals["treated"]
    what = "the rule" if scorer.option == "rule" else f"the option {scorer.option!r}"
    lines = [
        f"Scored {counted(rows, 'person', 'people')}, of whom {what} treats "
        f"{'about ' * bool((given % 1).any())}{treated:,.0f} ({percent(treated / rows)})."
    ]
    if len(given) > 1 and treated:
        counts = zip(rule["arms"][1:], given.sum(axis=1), strict=True)
        lines.append("By arm: " + "; ".join(f"{n}: {c:,.0f}" for n, c in counts if round(c)) + ".")
    lines += scored.applied.limits
    if np.mean((given % 1).any(axis=0)) > 0.01:
        lines.append("Some people have a chance between 0 and 1. To draw them, add --seed 1.")
    if not (expected := scored.applied.expected):
        return [*lines, "A rule of format 1 gives no expected spend or gain: run its config again."]
    if not treated:
        return lines
    base = "those who were sure of it" if rule.get("sure") else "nobody"
    level = f"({exact(100 * rule['level'])}% range " if rule["advice"] else "(95% range "
    spend, gain = (
        span(*(totals[name + end] for end in ("", "_lower", "_upper"))).replace("(", level)
        for name in ("spend", "gain")
    )
    lines.append(
        f"Expected in all, on top of treating {base}: a spend of {spend}, and a gain of {gain}."
    )
    if not rule["advice"]:
        lines.append(
            "This rule is of format 2, whose ranges can be too hopeful: run its config again."
        )
    elif totals["gain_lower"] <= 0:
        lines.append("So the study does not show that this list gains anything.")
    if losing := round(np.sum(given * (expected["gain"] < 0) * (expected["extra_cost"] < 0))):
        lines.append(f"Of those treated, {losing:,} are expected to lose a little, for a saving.")
    if rule["promise"] and scored.applied.shift:
        share = percent(rule["promise"]["treated_share"])
        lines.append(f"In the study, {what} treated {share}. {scored.applied.shift}")
    return lines
