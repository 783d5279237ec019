"""One SELECT that scores a table by a saved option."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from costrule.allocate.priority import MISSING_PRIORITY, TAIL
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.learners.models import Choice
from costrule.learners.questions import Node
from costrule.policy.earlier import upgraded
from costrule.policy.ranked import Ranked
from costrule.policy.scoring import Scorer
from costrule.policy.sql import choice
from costrule.policy.sql.columns import Columns
from costrule.policy.sql.layers import (
    DIALECTS,
    Layers,
    clipped,
    either,
    flag,
    greatest,
    number,
    total,
)
from costrule.policy.sql.models import Models
from costrule.readers.covariates import Coding
from costrule.readers.names import FALSE_WORDS, TRUE_WORDS, arm_key

_Scored = tuple[str, list[str]]
"""The score, and each treatment's chance."""


def query(scorer: Scorer, table: str, dialect: str) -> str:
    name = str(dialect).strip().lower().replace("postgresql", "postgres")
    if name not in DIALECTS:
        raise InputError(
            f"There is no dialect {dialect!r}.{did_you_mean(name, DIALECTS)}\n"
            f"Choose among {listing(DIALECTS)}."
        )
    if not isinstance(table, str) or not all(table.split(".")):
        raise InputError(f"The table is {table!r}.\nGive its name, with any schema before a dot.")
    rule = scorer.rule
    while rule["kind"] == "saved":  # A judged rule chooses as it did.
        rule = Scorer(upgraded(rule["rule"]), rule["option"]).rule
    columns = Columns(layers := Layers(name), rule)
    ways = {"shares": _shares, "column": _guideline, "ranking": _ranking}
    score, chances = ways.get(rule["kind"], _ranked)(columns)
    chances = [layers.let(layers.double(each)) for each in chances]
    outputs = {
        "score": score,
        "treat_probability": either(f"{total(chances)} > 1", number(1), total(chances)),
    }
    if len(chances) > 1:
        every = [f"1 - {outputs['treat_probability']}", *chances]
        outputs |= {f"probability.{arm}": own for arm, own in zip(rule["arms"], every, strict=True)}
    return layers.select(table, outputs)


def _for_all(rule: Mapping[str, Any]) -> list[list[str]]:
    """The cost and each resource, as an option that has no models of them takes them."""
    return [list(map(number, own)) for own in (rule["cost"], *rule["resource_means"])]


def _shares(columns: Columns) -> _Scored:
    if (rule := columns.rule).get("prices"):
        return "NULL", choice.by_prices(
            columns, list(map(number, rule["benefit"])), _for_all(rule), []
        )
    return "NULL", list(map(number, rule["shares"]))


def _guideline(columns: Columns) -> _Scored:
    """A value that is no arm and no chance gives a null, where `predict` would refuse it."""
    rule = columns.rule
    named = [(own, arm) for key in ("arm_values", "arms") for arm, own in enumerate(rule[key])]
    if len(rule["arms"]) > 2:
        arm = columns.level(rule["column"], [*named, *((arm_key(n), k) for n, k in named)], None)
        return "NULL", [
            either(f"{arm} IS NULL", "NULL", flag(f"{arm} = {k}"))
            for k in range(1, len(rule["arms"]))
        ]
    words = {
        name: str(arm)
        for name, arm in named
        if arm_key(name) not in ("0", "1", *TRUE_WORDS, *FALSE_WORDS)
    }
    chance = columns.number(rule["column"], words)
    return "NULL", [either(f"{chance} BETWEEN 0 AND 1", chance, "NULL")]


def _ranking(columns: Columns) -> _Scored:
    """`priority`, and then the option's cut or its prices."""
    rule, let = columns.rule, columns.layers.let
    score, knots = columns.number(rule["column"], None), rule["knots"]
    pieces = (
        f"({clipped(score, low, high)} - {number(low)}) / {number((high - low) * (len(knots) - 1))}"
        for low, high in itertools.pairwise(knots)
    )
    beyond = let(
        f"({score} - {clipped(score, knots[0], knots[-1])}) / {number(knots[-1] - knots[0])}"
    )
    own = total([number(1), *pieces, f"{number(TAIL)} * {beyond} / (1 + ABS({beyond}))"])
    priority = let(either(f"{score} IS NULL", number(MISSING_PRIORITY), own))
    order = [f"({priority} - {number(each)})" for each in rule["setback"]]
    if rule.get("prices"):
        return score, choice.by_prices(columns, order, _for_all(rule), [])
    return score, [
        choice.taken(rule, f"{own} / {number(cost)}") if on else number(0)
        for own, cost, on in zip(order, rule["cost"], rule["offered"], strict=True)
    ]


def _ranked(columns: Columns) -> _Scored:
    rule, layers, ranked = columns.rule, columns.layers, Ranked(columns.rule)
    codings = {each["name"]: Coding(**each) for each in rule["covariates"]}
    arms = range(len(rule["offered"]))
    raw = {
        spec.name: columns.covariate(codings[spec.name], spec.two_valued) for spec in ranked.specs
    }
    supplied = {} if ranked.simple else {n: columns.number(n) for n in rule["prediction_columns"]}
    models = Models(layers, ranked.specs, list(raw.values()), supplied)

    def of_leaf(*path: str | int) -> str:
        return layers.let(layers.double(_tree(rule["tree"], raw, path)))

    if ranked.simple and not rule.get("prices"):
        return of_leaf("score"), [of_leaf("probabilities", arm) for arm in arms]
    if ranked.simple:
        further = [("resources", index) for index in range(len(rule["resource_means"]))]
        benefit, *amounts = (
            [of_leaf(*path, k) for k in arms] for path in [("benefit",), ("extra_cost",), *further]
        )
        score = of_leaf("score")
    else:
        effects = [rule["delta_outcome"], rule["delta_cost"], *rule.get("delta_resources", ())]
        benefit, *amounts = (
            [layers.let(layers.double(models.value(each, Choice(k + 1)))) for k in arms]
            for each in effects
        )
        score = greatest(choice.ratios(layers, rule, benefit, amounts[0]).values())
    if not rule.get("prices"):
        return score, choice.by_the_cut(layers, rule, benefit, amounts[0])
    could_get = [
        f"{models.value(each, None)} >= 0" for each in rule.get("could_get", {}).get("by_arm", ())
    ]
    return score, choice.by_prices(columns, benefit, amounts, could_get)


def _tree(node: Node, raw: Mapping[str, str], path: Sequence[str | int]) -> str:
    if "covariate" not in node:
        found: Any = node
        for step in path:
            found = found[step]
        return number(found)
    value = raw[node["covariate"]]
    asked = (
        f"{value} IN ({', '.join(map(str, node['among']))})"
        if "among" in node
        else f"{value} <= {number(node['at_most'])}"
    )
    asked += f" OR {value} IS NULL" * (node["missing"] == "yes")
    return either(asked, _tree(node["yes"], raw, path), _tree(node["no"], raw, path))
