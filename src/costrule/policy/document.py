"""What a saved file holds of the options, so that each can be applied and keeps its promise."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.allocate.limits import Limits
from costrule.artifacts.storage import FORMAT_VERSION
from costrule.artifacts.table import Table
from costrule.config.arms import Menu, everybody_in
from costrule.config.limits import Stated
from costrule.config.options import option_name
from costrule.expected.promise import Account, at_its_size
from costrule.views import notes

Document = dict[str, Any]
_ENDS = ("", "_std_error", "_lower", "_upper")


def common_part(
    options: Table[notes.Advice], menu: Menu, fixed_rules: Sequence[str], keys: Mapping[str, Any]
) -> Document:
    """With the options that need no model: a lottery, nobody, an arm for all, a guideline."""
    rows, names = {row["option"]: row for row in options.records()}, menu["names"]
    # Rounded, so that a known price stands in the list as it was given.
    means = {
        name: [float(f"{rows[each][name]:.12g}") for each in everybody_in(names)]
        for name in ("gain", "extra_cost")
    }
    columns, saved = {option_name(name): name for name in fixed_rules}, {}
    limited = options.notes["under_limits"]
    unidentified = [name for name, row in rows.items() if not row.get("identified", True)]
    for name in (name for name in rows if name not in unidentified):
        if name in columns:
            saved[name] = unranked(options, name, names, means, kind="column", column=columns[name])
        elif name in options.notes["rivals"]:
            cut, how = options.notes["deployed"][name], options.notes["rivals"][name]
            how = {
                **how,
                **{key: cut[key] for key in ("threshold", "boundary_probability", "prices")},
            }
            how |= {"kind": "ranking", "column": name.partition(":")[2], "outcome_value": None}
            saved[name] = unranked(options, name, names, means, **how)
        elif name.partition(":")[0] in ("nobody", "everybody", "random"):
            shares = shares_of(rows[name], names)
            saved[name] = unranked(options, name, names, means, kind="shares", shares=shares)
            saved[name] |= {"within_limits": True} if rows[name].get("within_limits") else {}
            saved[name] |= limited["lottery"] if limited and name == "random" else {}
    if limited:
        keys = {**keys, "resource_means": limited["resources"]}
    return {
        "format": "costrule rule",
        "format_version": FORMAT_VERSION,
        **keys,
        "arms": names,
        "offered": menu["offered"],
        "all_offered": menu["offered"],
        "room": options.notes["room"],
        "noise": options.notes["noise"],
        "advice": options.notes["advice"],
        "known_costs": options.notes["known_costs"],
        "costs_never_negative": options.notes["costs_never_negative"],
        "arm_means": means,
        "options": saved,
        "unidentified": unidentified,
    }


def limits_part(
    limits: Limits, scope: notes.Scope, stated: Sequence[Stated], assign_by: str | None
) -> Document:
    """`parts` has each group's part of its peers, which the prices of equal shares go by."""
    if not stated and not assign_by and limits.possible is None:
        return {}
    parts = [each.part for each in limits.stated]
    return {"limits": {"stated": stated, "assign_by": assign_by, "scope": scope, "parts": parts}}


def shares_of(row: notes.Row, names: Sequence[str]) -> list[float]:
    return [row[f"share.{n}"] for n in names[1:]] if len(names) > 2 else [row["treated_share"]]


def unranked(
    options: Table[notes.Advice],
    name: str,
    arms: Sequence[str],
    means: Mapping[str, Sequence[float]],
    **how: Any,
) -> Document:
    """An option under which each person's expected values are their arm's means."""
    shares = shares_of(next(row for row in options.records() if row["option"] == name), arms)
    modelled = [float(np.dot(shares, means[n])) for n in ("gain", "extra_cost")]
    return {**how, **promised(options, name, sum(shares), modelled)}


def promised(
    options: Table[notes.Advice], name: str, treated: float, modelled: Sequence[float]
) -> Document:
    """The report's numbers, and the account that makes a list of the study's people add up to them.

    `treated` is the share of those people that the saved option treats, and `modelled` has the
    means of their expected gains and costs.
    """
    index, noted = list(options["option"]).index(name), options.notes
    row = options.records()[index]
    promise = {n + end: row[n + end] for n in ("gain", "extra_cost") for end in _ENDS}
    promise["treated_share"] = row["treated_share"]
    if not treated:
        return {"promise": promise, "account": None}
    gain, cost, shift = row["gain"], row["extra_cost"], 0.0
    if name in noted["forecasts"]:
        gain = at_its_size(gain, noted["evaluated_shares"][name], treated)
        shift = noted["forecasts"][name]["shift"]
    # The table's interval lets the cut follow the cost. A saved cut does not, so this may be wider.
    least = noted["critical"] * noted["covariance"][index][index] ** 0.5
    of_gain = (max(abs(row[f"gain{end}"] - row["gain"]), least) for end in ("_lower", "_upper"))
    below, above = cost - row["extra_cost_lower"], row["extra_cost_upper"] - cost
    of_cost = max(below + min(shift, 0), 0), max(above - max(shift, 0), 0)
    account = Account(
        gain=[each / treated for each in (gain - modelled[0], *of_gain)],
        extra_cost=[each / treated for each in (cost + shift - modelled[1], *of_cost)],
    )
    return {"promise": promise, "account": account}
