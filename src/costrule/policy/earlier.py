"""Saved rules of the earlier formats, in today's terms. They keep their cuts and their lines."""

from collections.abc import Mapping
from typing import Any


def upgraded(rule: Mapping[str, Any]) -> dict[str, Any]:
    """`as_read` keeps the file as it was, so that saving it again changes nothing."""
    version = int(rule["format_version"])
    if version > 2:
        return dict(rule)
    return {**_from_format_2(_from_format_1(rule) if version == 1 else rule), "as_read": rule}


def _from_format_1(rule: Mapping[str, Any]) -> dict[str, Any]:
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
        "tree": node(rule["tree"]),
        **dict.fromkeys(("population", "calibration", "promise")),
    }


def _from_format_2(rule: Mapping[str, Any]) -> dict[str, Any]:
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
        "known_costs": False,
        "costs_never_negative": False,
        "calibration": lines and {name: {**line, **straight} for name, line in lines.items()},
        "options": {
            "rule": {"kind": "models", **ranked},
            "simple": {"kind": "tree", "promise": None, **ranked},
        },
    }
