"""The readable rule in words, in the covariates' own names and units."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from costrule.base.phrases import date, percent
from costrule.learners.questions import Node
from costrule.report.wording import Wording

_MOST_VALUES_NAMED = 8


def leaves(node: Node) -> Iterator[Node]:
    if "covariate" in node:
        yield from leaves(node["yes"])
        yield from leaves(node["no"])
    else:
        yield node


def outline(
    node: Node, rule: Mapping[str, Any], words: Wording, left: Mapping[str, set[int]] | None = None
) -> dict[str, Any]:
    """A decision with its share of people, or two branches. Branches that agree are merged.

    `left` has the levels of each category that can still reach the node.
    """
    own, left = list(leaves(node)), left or {}
    if len(chances := {tuple(leaf["probabilities"]) for leaf in own}) == 1:
        return {
            **_decision(chances.pop(), any(leaf.get("varies") for leaf in own), words),
            "share": percent(sum(leaf["share"] for leaf in own)),
        }
    name = node["covariate"]
    coding, spec = (
        next(e for e in rule[key] if e["name"] == name) for key in ("covariates", "features")
    )
    codes = left.get(name, set(range(len(coding["levels"]))))
    sides = {"yes": codes & set(node.get("among", ())), "no": codes - set(node.get("among", ()))}
    conditions = (
        _levels(sides, coding) if "among" in node else _limits(node, coding, spec, words.unit(name))
    )
    if spec["missing_share"] and conditions["no"] != "is missing":
        conditions[node["missing"]] += ", or missing"
    branches = [
        (
            f"{words.label(name)} {conditions[side]}",
            outline(node[side], rule, words, {**left, name: reach}),
        )
        for side, reach in sides.items()
    ]
    return {"branches": branches}


def _decision(chances: tuple[float, ...], varies: bool, words: Wording) -> dict[str, Any]:
    parts = []
    for arm, chance in zip(words.arms[1:], chances, strict=True):
        give = "treat" if len(chances) == 1 else f"give {words.arm(arm)}"
        if chance > 1e-9:
            parts.append(
                give
                if chance > 1 - 1e-9
                else f"{give}{' to' * (len(chances) > 1)} {percent(chance)} of these"
            )
    by_lot = ", by lottery" if any(1e-9 < chance < 1 - 1e-9 for chance in chances) else ""
    return {
        "decision": " and ".join(parts) + (", as the limits decide" if varies else by_lot)
        or "do not treat",
        "arm": int(np.argmax(chances)) + 1 if parts else 0,
    }


def _levels(sides: Mapping[str, set[int]], coding: Mapping[str, Any]) -> dict[str, str]:
    named = {
        side: [
            coding["labels"].get(level := coding["levels"][code], level) for code in sorted(codes)
        ]
        for side, codes in sides.items()
    }
    yes, no = (" or ".join(named[side]) for side in ("yes", "no"))
    if not named["no"]:
        return {"yes": f"is {yes}", "no": "is missing"}
    return {
        "yes": f"is {yes}",
        "no": f"is {no}" if len(named["no"]) <= _MOST_VALUES_NAMED else f"is not {yes}",
    }


def _limits(
    node: Node, coding: Mapping[str, Any], spec: Mapping[str, Any], unit: str
) -> dict[str, str]:
    limit = node["at_most"]
    if limit == float(narrow := np.float32(limit)):  # It was widened to hold 0.1 in four bytes too.
        limit = float(str(narrow)) if limit % 1 else limit
    if limit >= spec["high"]:
        return {"yes": "is known", "no": "is missing"}
    if coding["kind"] == "date":
        return {"yes": f"is on or before {date(limit)}", "no": f"is after {date(limit)}"}
    if spec["two_valued"]:
        low, high = (
            coding["labels"].get(value := f"{spec[end]:.15g}", value) for end in ("low", "high")
        )
        return {"yes": f"is {low}", "no": f"is {high}"}
    shown = f"{limit:{',' if abs(limit) >= 10_000 else ''}.15g} {unit}".strip()
    return {"yes": f"is at most {shown}", "no": f"is above {shown}"}


def as_lines(node: Mapping[str, Any], lead: str = "For everybody", depth: int = 1) -> Iterator[str]:
    """An outline, for a terminal."""
    if "decision" in node:
        yield f"{'  ' * depth}{lead}: {node['decision']} ({node['share']} of all people are here)"
        return
    for condition, below in node["branches"]:
        if "branches" in below:
            yield f"{'  ' * depth}If {condition}, and"
        yield from as_lines(below, f"If {condition}", depth + ("branches" in below))
