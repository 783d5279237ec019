"""Sentences beside the four answers: hidden confounding, a promise, and a larger budget."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

from costrule.base.phrases import exact, number, percent
from costrule.estimator.extensions.sensitivity import times_as_strong
from costrule.report.wording import Row, Wording
from costrule.views import notes


def hidden_confounding(words: Wording, rule: Row, value: float, noted: notes.Sensitivity) -> str:
    if words.config["randomized"]:
        return ""
    lead = "Unless the study was randomised, a hidden factor could bias all of this."
    if rule["gain_lower"] <= 0:
        return lead
    multiples = {
        name: times_as_strong(rule["gain"], noted["scale"], *strength)
        for name, strength in noted["benchmarks"].items()
    }
    name, multiple = min(multiples.items(), key=lambda item: item[1], default=("", math.inf))
    if multiple < 100:
        strength = f"be {multiple:.2g} times as strong as {words.label(name)}"
    else:
        strength = (
            f"explain {percent(value)} of what the covariates leave, in both the arm and "
            f"{words.outcome}"
        )
    return f"{lead} To erase the rule's estimated gain, it would have to {strength}."


def promise_kept(words: Wording, rule: Row, promise: Row | None) -> list[dict[str, str]]:
    """What a saved rule's own study expected, beside what this one finds."""
    rows, critical = [], NormalDist().inv_cdf((1 + words.config["level"]) / 2)
    for name, role in (("gain", "outcome"), ("extra_cost", "cost")) if promise else ():
        assert promise is not None
        at_its_level = replace(words, config={**words.config, "level": promise["level"]})
        then, error = promise[name], promise[f"{name}_std_error"]
        change, doubt = rule[name] - then, critical * math.hypot(error, rule[f"{name}_std_error"])
        beyond = abs(change) > doubt + 1e-9 * abs(then)
        rows.append(
            {
                "what": name.replace("_", " "),
                "promised": at_its_level.amount(promise, name, role),
                "delivered": getattr(words, name)(rule),
                "verdict": f"{'higher' if change > 0 else 'lower'} by more than chance"
                if beyond
                else "no different beyond chance",
            }
        )
    return rows


def where_spending_stops_paying(words: Wording, points: Sequence[Row]) -> str:
    """The budget on the curve with the largest estimated net benefit."""
    if not (value := words.config["outcome_value"]) or not points:
        return ""
    net = [value * row["estimate"] - row["expected_cost"] for row in points]
    best = points[next(i for i, each in enumerate(net) if each >= max(net) - 1e-9 * abs(max(net)))]
    lead = f"At {words.in_unit(exact(value), 'cost')} for a unit of gain,"
    if best is points[0]:
        return f"{lead} no budget above the lowest on the curve is estimated to pay."
    budget = words.in_unit(number(min(best["budget"], best["expected_cost"])), "cost")
    if best is points[-1]:
        return (
            f"{lead} spending is estimated to pay all along the curve, up to {budget} per person."
        )
    return (
        f"{lead} spending is estimated to pay up to a budget of about {budget} per person, and not "
        "beyond. That point is as unsure as the curve is flat around it."
    )
