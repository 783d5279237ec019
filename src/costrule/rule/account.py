"""What a scored list adds up to, in words."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from costrule.base.phrases import counted, percent, span
from costrule.rule import tuning
from costrule.rule.scoring import Scored


def account(rule: Mapping[str, Any], scored: Scored) -> list[str]:
    rows, by_arm = scored.rule.shape[1], scored.rule.sum(axis=1)
    treated, promise = float(by_arm.sum()), rule["promise"]
    lines = [
        f"Scored {counted(rows, 'person', 'people')}, of whom the rule treats "
        f"{'about ' * bool((scored.rule % 1).any())}{treated:,.0f} ({percent(treated / rows)})."
    ]
    if len(by_arm) > 1:
        counts = zip(rule["arms"][1:], by_arm, strict=True)
        lines.append("By arm: " + "; ".join(f"{n}: {c:,.0f}" for n, c in counts if round(c)) + ".")
    if scored.expected:
        spend, gain = (_total(rule["calibration"][n], scored, n) for n in ("extra_cost", "gain"))
        lines.append(
            f"Expected in all, on top of treating nobody: a spend of {spend}, and a gain of {gain}."
        )
    else:
        lines.append(
            "A rule of format 1 gives no expected spend or gain: run its config again for them."
        )
    if promise:
        lines.append(
            f"In the study, the rule treated {percent(promise['treated_share'])}. {scored.shift}"
        )
    return lines


def _total(line: Mapping[str, Any], scored: Scored, name: str) -> str:
    """The range is that of the study's mean effect among as large a share of its people."""
    value, counts = float(np.sum(scored.rule * scored.expected[name])), scored.rule.sum(axis=1)
    shares = np.maximum(counts / scored.rule.shape[1], tuning.LEAST_SHARE)
    margin = 1.96 * math.sqrt(np.sum((counts * line["std_error"]) ** 2 / shares))
    return span(value, value - margin, value + margin).replace("(", "(95% range ")
