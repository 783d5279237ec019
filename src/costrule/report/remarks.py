"""Sentences beside the four answers: hidden confounding, a promise, and a larger budget."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

from costrule.base.phrases import exact, percent
from costrule.config.arms import everybody_in
from costrule.config.methods import METHODS
from costrule.inference.sensitivity import robustness_value, times_as_strong
from costrule.report.wording import Row, Wording
from costrule.views import notes


def claims_to_bound(options: Mapping[str, Row], advice: str, arms: list[str]) -> list[str]:
    """The advised option and the clearest average effect, where their intervals leave out 0."""
    effects = sorted(
        (name for name in everybody_in(arms) if options[name].get("identified", True)),
        key=lambda n: -abs(options[n]["gain"]) / (options[n]["gain_std_error"] or 1),
    )
    named = dict.fromkeys([advice, *effects[:1]])
    return [n for n in named if options[n]["gain_lower"] > 0 or options[n]["gain_upper"] < 0]


def hidden_confounding(
    words: Wording, options: Mapping[str, Row], advice: str, noted: notes.Sensitivity
) -> str:
    if words.config["randomized"]:
        return ""
    sentences = ["Unless the study was randomised, a hidden factor could bias all of this."]
    for option in claims_to_bound(options, advice, words.arms):
        gain, claim = options[option]["gain"], noted["claims"][option]
        multiples = {
            name: times_as_strong(gain, claim["scale"], *strength)
            for name, strength in claim["benchmarks"].items()
        }
        name, multiple = min(multiples.items(), key=lambda item: item[1], default=("", math.inf))
        left = f" of what the covariates leave, in both the arm and {words.outcome}"
        share = percent(robustness_value(gain, claim["scale"]))
        strength = f"explain {share}{left * (left not in sentences[-1])}"
        if multiple < 100:
            strength = f"be {multiple:.2g} times as strong as {words.label(name)}"
        what = f"the estimated {'gain' if gain > 0 else 'harm'} of {words.option(option)}"
        sentences.append(f"To erase {what}, it would have to {strength}.")
    return " ".join(sentences)


def promise_kept(
    words: Wording, rule: Row, part: float, promise: Row | None
) -> list[dict[str, str]]:
    """What a saved rule's own study expected, beside what this one finds of the whole rule.

    `rule` is its option's row, which is for the `part` of it that the budget pays for.
    """
    rule = {
        name: each / part for name, each in rule.items() if name.startswith(("gain", "extra_cost"))
    }
    rows, critical = [], NormalDist().inv_cdf((1 + words.config["level"]) / 2)
    for name, role in (("gain", "outcome"), ("extra_cost", "cost")) if promise else ():
        assert promise is not None
        at_its_level = replace(words, config={**words.config, "level": promise["level"]})
        then, error = promise[name], promise[f"{name}_std_error"]
        change, doubt = rule[name] - then, critical * math.hypot(error, rule[f"{name}_std_error"])
        verdict = "no different beyond chance"
        if words.sure or promise.get("sure"):
            verdict = "not comparable, as a study leaves out those who were sure of treatment"
        elif abs(change) > doubt + 1e-9 * abs(then):
            verdict = f"{'higher' if change > 0 else 'lower'} by more than chance"
        rows.append(
            {
                "what": name.replace("_", " "),
                "promised": at_its_level.amount(promise, name, role),
                "delivered": getattr(words, name)(rule),
                "verdict": verdict,
            }
        )
    return rows


def where_spending_stops_paying(words: Wording, rule: Row) -> str:
    """The curve spends every budget, while the rule stops where a gain is not worth its cost."""
    value, config = words.config["outcome_value"], words.config
    if not value or not METHODS[config["method"]].stops_at_the_value:
        return ""
    lead = (
        "The curve shows what each budget would buy if it were spent on all who benefit. "
        f"At {words.in_unit(exact(value), 'cost')} for a unit of gain,"
    )
    if not rule["treated_share"]:
        return f"{lead} the rule treats nobody."
    if (
        rule["spend"] < config["budget"] - 0.01 * abs(rule["spend"])
        and not config["budget_confidence"]
    ):
        return f"{lead} the rule stops short of your budget, as the rest is not worth its cost."
    return f"{lead} the rule stops where the curve is flatter than that, or at your budget."
