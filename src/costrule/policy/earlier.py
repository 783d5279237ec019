"""Saved rules of the earlier formats, converted to today's. No other code knows of those formats.

They give a list the chances that they always did. Their promises were partly wrong, so a list's
totals are now the sums of its rows, and a gain that did not follow the list is withheld.
"""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from costrule.expected.fit import arm_constants
from costrule.policy import people
from costrule.policy.policy import Policy
from costrule.views.scope import GAP, columns_of_levels

Document = Mapping[str, Any]


def upgraded(rule: Document) -> dict[str, Any]:
    conversions = (_from_format_1, _from_format_2, _from_format_3)
    for convert in conversions[int(rule["format_version"]) - 1 :]:
        rule = convert(rule)
    return dict(rule)


def _from_format_1(rule: Document) -> dict[str, Any]:
    """It has two arms and a hard floor, and nothing about its study."""

    def node(old: Mapping[str, Any]) -> dict[str, Any]:
        if "covariate" in old:
            return {**old, "yes": node(old["yes"]), "no": node(old["no"])}
        return {**old, "probabilities": [old["treat_probability"]]}

    return {
        **rule,
        "arms": ["0", "1"],
        "offered": [True],
        "cost_floor": [rule["cost_floor"]],
        "soft_floor": False,
        "times_as_stored": True,
        "tree": node(rule["tree"]),
        **dict.fromkeys(("population", "calibration", "promise")),
    }


def _from_format_2(rule: Document) -> dict[str, Any]:
    """It has the rule and its tree alone, with straight lines, and no advice or accounts."""
    straight = dict.fromkeys(("per_benefit", "softness", "least"), [0.0] * len(rule["offered"]))
    lines, promise = rule["calibration"], rule["promise"]
    ranked: dict[str, Any] = {"account": None, "heads": []}
    return {
        **rule,
        "outcome_value": None,
        "missing_values": [],
        "level": promise["level"] if promise else 0.95,
        "study": promise and promise["study"],
        "advice": None,
        "room": "what the cut spends",
        "arm_values": rule["arms"],
        "all_offered": rule["offered"],
        "known_costs": False,
        "costs_never_negative": False,
        "calibration": lines and {name: {**line, **straight} for name, line in lines.items()},
        "options": {
            "rule": {"kind": "models", **ranked},
            "simple": {"kind": "tree", "promise": None, **ranked},
        },
    }


def _from_format_3(rule: Document) -> dict[str, Any]:
    """Each option's keys were laid over the file's, and each kind had its own expected values."""
    rule = {**rule, "critical": NormalDist().inv_cdf((1 + rule["level"]) / 2)}
    options = {name: {**rule, **option} for name, option in rule["options"].items()}
    judged = [option for option in options.values() if option["kind"] == "saved"]
    has_limits = rule.get("limits") and (rule["limits"]["stated"] or rule["limits"]["assign_by"])
    return {
        **rule,
        "widens_floats": True,
        "codes_match_dates_as_text": True,
        "limits": _with_gaps(rule["limits"]) if has_limits else None,
        "rankings": {o["column"]: o["knots"] for o in options.values() if o["kind"] == "ranking"},
        "judged": {key: judged[0][key] for key in ("rule", "option")} if judged else None,
        "options": {name: _option(option, rule) for name, option in options.items()},
    }


def _with_gaps(limits: Document) -> dict[str, Any]:
    """It does not say which of its limits' columns had gaps in the study, so any may have."""
    scope = limits["scope"]
    names = (name for limit in limits["stated"] for name in columns_of_levels(limit))
    seen = {name: [*scope["seen"].get(name, ()), GAP] for name in names}
    return {**limits, "scope": {**scope, "seen": seen}}


def _option(option: Document, rule: Document) -> dict[str, Any]:
    limits = "kept" if option.get("prices") else "reported"
    policy = {
        **{key: option.get(key) for key in ("offered", "outcome_value", "prices")},
        "limits": limits if option.get("limits") is rule.get("limits") else "ignored",
    }
    if option["kind"] in ("models", "tree"):
        return {"promise": option["promise"], **_learned(option, policy)}
    gain, cost = (
        np.add(
            option["arm_means"][name], option["account"][name][0] if option["account"] else 0
        ).tolist()
        for name in ("gain", "extra_cost")
    )
    expected = [_constant(option, "gain", gain), _constant(option, "extra_cost", cost)]
    resources = option.get("resource_means", [])
    expected += [
        arm_constants(means, np.zeros((len(means),) * 2)).model_dump() for means in resources
    ]
    if option["kind"] == "shares" and "tree" in rule:  # The rule's lines know who is on the list.
        expected[:2] = (
            _on_a_line(expected[at], rule["calibration"][name], people.MODEL, at)
            for at, name in enumerate(("gain", "extra_cost"))
        )
    how = {"shares": _lottery, "ranking": _ranking, "column": _guideline, "saved": _judged}
    return {
        "promise": option["promise"],
        "expected": {"gain": expected[0], "amounts": expected[1:]},
        **how[option["kind"]](option, policy, [cost, *resources]),
    }


def _learned(option: Document, policy: Document) -> dict[str, Any]:
    """It was cut by the models' values, but spent a total by its expected ones."""
    source = people.TREE if option["kind"] == "tree" else people.MODEL
    resources, arms = len(option.get("delta_resources", ())), len(option["offered"])
    policy = {**policy, "bars_arms": "could_get" in option}
    values = {"kind": "effects", "signals": people.effect_signals(source, resources)}
    values |= {key: option[key] for key in ("cost_floor", "soft_floor")}
    cut = {key: option[key] for key in ("threshold", "boundary_probability")}
    if source == people.TREE and not policy["prices"]:
        values = {
            "kind": "chances",
            "signal": people.TREE_CHANCES,
            "score_signal": people.TREE_SCORE,
        }
        cut = {}
    found = {"policy": {**policy, **cut, "values": values}}
    if not option["calibration"]:
        return found
    expected = []
    lines = [
        *map(option["calibration"].get, ("gain", "extra_cost")),
        *option.get("resource_lines", ()),
    ]
    for at, line in enumerate(lines):
        # What its account added to the sum of the rows now widens the interval.
        offset = (
            option["account"][("gain", "extra_cost")[at]][0] if option["account"] and at < 2 else 0
        )
        level = arm_constants([0.0] * arms, np.full((arms, arms), float(offset) ** 2)).model_dump()
        expected.append(
            {**_on_a_line(level, line, source, at), "noise": np.square(line["std_error"]).tolist()}
        )
    by_expected = {"kind": "effects", "signals": people.effect_signals(people.EXPECTED, resources)}
    return {
        **found,
        "expected": {"gain": expected[0], "amounts": expected[1:]},
        "with_a_total": {**policy, "values": by_expected, "counts_own_costs": True},
    }


def _constant(option: Document, name: str, means: list[float]) -> dict[str, Any]:
    """The same effect for everybody, with the margin of its account, or else of the widest one."""
    accounts = (
        [option["account"]]
        if option["account"]
        else [o["account"] for o in option["options"].values()]
    )
    margin = max((max(account[name][1:]) for account in accounts if account), default=0.0)
    covariance = np.full((len(means),) * 2, (margin / option["critical"]) ** 2)
    return arm_constants(means, covariance).model_dump()


def _on_a_line(constant: Document, line: Document, source: str, place: int) -> dict[str, Any]:
    """A regression with a saved line's values, or the constant's for a list without its signal."""
    signals, arms = people.effect_signals(source, place), len(constant["least"])
    term = {"shape": "plain", "signals": [signals[place], signals[0]], "line": dict(line)}
    return {
        **constant,
        "terms": [*constant["terms"], term],
        "centres": [*constant["centres"], constant["coefficients"]],
        "coefficients": [*constant["coefficients"], 1.0],
        "covariance": np.pad(constant["covariance"], (0, 1)).tolist(),
        "products": np.eye(arms + 1).tolist(),
    }


def _counted_in(policy: Document, amounts: list[list[float]]) -> dict[str, Any]:
    return {**policy, "values": {**policy["values"], "amounts": amounts}, "counts_own_costs": True}


def _lottery(option: Document, policy: Document, amounts: list[list[float]]) -> dict[str, Any]:
    treated, mix = sum(option["shares"]), np.divide(option["shares"], sum(option["shares"]) or 1)
    values = {
        "kind": "lottery",
        "mix": mix.tolist(),
        "benefit": option.get("benefit", mix.tolist()),
    }
    values["amounts"] = [option.get("cost", amounts[0]), *amounts[1:]]
    policy = {**policy, "values": values, "threshold": 1.0, "boundary_probability": treated}
    if treated and not policy["prices"]:
        policy |= {"offered": (mix > 0).tolist(), "outcome_value": None}
        policy |= {"limits": "kept"} if option.get("within_limits") else {}
    return {"policy": policy, "with_a_total": _counted_in(policy, amounts)}


def _ranking(option: Document, policy: Document, amounts: list[list[float]]) -> dict[str, Any]:
    values = {"kind": "ranking", "column": option["column"], "setback": option["setback"]}
    values |= {"worth": [1.0] * len(option["setback"]), "amounts": [option["cost"], *amounts[1:]]}
    policy = {
        **policy,
        "values": values,
        **{key: option[key] for key in ("threshold", "boundary_probability")},
    }
    return {
        "policy": policy,
        "with_a_total": _counted_in(policy, amounts),
        "gain_needs_its_cut": True,
    }


def _guideline(option: Document, policy: Document, _: object) -> dict[str, Any]:
    values = {"kind": "chances", "signal": f"{people.GUIDELINE}:{option['column']}"}
    return {"policy": {**policy, "values": values}}


def _judged(option: Document, policy: Document, amounts: list[list[float]]) -> dict[str, Any]:
    values: Document = {
        "kind": "chances",
        "signal": people.JUDGED_CHANCES,
        "score_signal": people.JUDGED_SCORE,
    }
    found: dict[str, Any] = {"policy": {**policy, "values": values}}
    if theirs := policy_under_the_same_limits(option, option["rule"], option["option"]):
        values = {"kind": "judged", "arm_costs": amounts[0]}
        found["with_a_total"] = {**theirs, "values": values, "counts_own_costs": True}
    return found


def policy_under_the_same_limits(study: Document, judged: Document, option: str) -> Document | None:
    """A judged option's policy, if it was made to keep the very limits that this study has."""

    def terms(rule: Document) -> object:
        limits = rule.get("limits") or {"stated": [], "assign_by": None}
        stated = [
            {"outcome": None, **limit, "population": bool(limit["population"])}
            for limit in limits["stated"]
        ]
        return rule["arms"], stated, limits["assign_by"]

    theirs = upgraded(judged)
    policy: Document = theirs["options"][option]["policy"]
    keeps = policy["limits"] == "kept" or policy.get("bars_arms")
    if not (keeps and study.get("limits") and terms(theirs) == terms(study)):
        return None
    return Policy.model_validate(policy).model_dump()  # A file of today's format has every key.
