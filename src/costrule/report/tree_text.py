"""The readable rule in words, in the covariates' own names and units."""

from collections.abc import Iterator, Mapping
from typing import Any

from costrule.base.phrases import percent
from costrule.learners.shallow import Node
from costrule.report.evidence import as_date, value_name


def outline(node: Node, rule: Mapping[str, Any]) -> dict[str, Any]:
    """A decision with its share of people, or two branches. Branches that agree are merged."""
    leaves = list(_leaves(node))
    if len(chances := {leaf["treat_probability"] for leaf in leaves}) == 1:
        chance = chances.pop()
        words = {0: "do not treat", 1: "treat"}.get(chance, f"treat {percent(chance)}, by lottery")
        share = percent(sum(leaf["share"] for leaf in leaves))
        return {"decision": words, "style": {0: "no", 1: "yes"}.get(chance, "some"), "share": share}
    conditions = _conditions(node, rule)
    return {"branches": [(conditions[side], outline(node[side], rule)) for side in ("yes", "no")]}


def _leaves(node: Node) -> Iterator[Node]:
    if "covariate" in node:
        yield from _leaves(node["yes"])
        yield from _leaves(node["no"])
    else:
        yield node


def _conditions(node: Node, rule: Mapping[str, Any]) -> dict[str, str]:
    name = node["covariate"]
    coding, spec = (
        next(each for each in rule[key] if each["name"] == name)
        for key in ("covariates", "features")
    )
    if "among" in node:
        levels = [value_name(coding, coding["levels"][code]) for code in node["among"]]
        words = {"yes": "is " + " or ".join(levels), "no": "is anything else"}
    elif node["at_most"] >= spec["high"]:
        return {"yes": f"{name} is known", "no": f"{name} is missing"}
    elif coding["kind"] == "date":
        day = as_date(node["at_most"])
        words = {"yes": f"is on or before {day}", "no": f"is after {day}"}
    elif spec["two_valued"]:
        low, high = (value_name(coding, f"{spec[end]:.15g}") for end in ("low", "high"))
        words = {"yes": f"is {low}", "no": f"is {high}"}
    else:
        limit = f"{node['at_most']:{',' if abs(node['at_most']) >= 10_000 else ''}.15g}"
        words = {"yes": f"is at most {limit}", "no": f"is above {limit}"}
    if spec["missing_share"]:
        words[node["missing"]] += ", or missing"
    return {side: f"{name} {text}" for side, text in words.items()}


def as_lines(node: Mapping[str, Any], lead: str = "For everybody", depth: int = 1) -> Iterator[str]:
    """An outline, for a terminal."""
    if "decision" in node:
        yield f"{'  ' * depth}{lead}: {node['decision']} ({node['share']} of people)"
        return
    for condition, below in node["branches"]:
        if "branches" in below:
            yield f"{'  ' * depth}If {condition}, and"
        yield from as_lines(below, f"If {condition}", depth + ("branches" in below))
