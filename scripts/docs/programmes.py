"""The tables of limits, censoring, chances of 0, and the rule at work."""

import pandas as pd

from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, read_summary, with_error


def _whole(share):
    return "" if pd.isna(share) else f"{100 * share:.0f}"


def _covered(row, *names):
    return " / ".join(_whole(row[f"promise_{name}_covers"]) for name in names)


def _bias(row, *names):
    ratios = (row[f"promise_{name}_bias"] / row[f"promise_{name}_std_error"] for name in names)
    return " / ".join(map(decimals(2), ratios))


def _table(study, columns, query="n > 0"):
    """A row for each design and size. `columns` has a function of it for each heading."""
    cells = read_summary(study).query(query)
    keys = ["design", "method", "n"]
    covered = cells.groupby(keys)["coverage"].agg(lambda own: " / ".join(map(_whole, own)))
    cells = cells.query("reference == 'nobody'").join(covered.rename("covered"), on=keys)
    rows = [
        [
            row["design"] + ", chances learned" * (row["method"] != "default"),
            f"{row['n']:,.0f}",
            int(row["repetitions"]),
            *(each(row) for each in columns.values()),
        ]
        for _, row in cells.iterrows()
    ]
    return markdown(["design", "n", "runs", *columns], rows)


def _of_each_limit(row, measure):
    return " / ".join(map(_whole, row.filter(regex=rf"^promise_limit\d+_{measure}$").dropna()))


def under_limits():
    columns = {
        "coverage %": lambda row: row["covered"],
        "of each limit's use": lambda row: _of_each_limit(row, "covers"),
        "of the spend / the limits' cost": lambda row: _covered(row, "spend", "lost"),
    }
    return _table("limits", columns, "n != 4000")


def limits_kept():
    columns = {
        "% of the best gain": lambda row: with_error(row, "captured", digits=1),
        "spend, % of budget": lambda row: _whole(row["spend"]),
        "each limit's use, % of its bound": lambda row: _of_each_limit(row, "ratio"),
    }
    return _table("limits", columns, "n == 4000")


def censoring():
    columns = {
        "censored %": lambda row: _whole(row["says_share_censored"]),
        "coverage %": lambda row: row["covered"],
        "of the spend": lambda row: _covered(row, "spend"),
        "bias ÷ SE: the rule's gain / spend": lambda row: _bias(row, "rule", "spend"),
        "an arm's gain / cost": lambda row: _bias(row, "arm_gain", "arm_extra_cost"),
        "true spend, % of budget": lambda row: with_error(row, "spend"),
    }
    return _table("survival", columns)


def chances_of_0():
    columns = {
        "coverage %": lambda row: row["covered"],
        "of the advice's gain / spend": lambda row: _covered(row, "advised", "spend"),
        "of the arm's gain, where open": lambda row: _covered(row, "arm_gain"),
    }
    return _table("barred", columns)


def importance():
    said = {
        "three_lead": "the three lead",
        "three_matter": "all three are drawn",
        "cost_matters": "the cost's is drawn",
        "noise_matters": "a given one of noise is",
        "any_noise_matters": "any of noise is",
    }
    columns = {words: lambda row, n=name: _whole(row[f"says_{n}"]) for name, words in said.items()}
    return _table("at_work", columns, "says_three_lead.notna()")


def rankings():
    cells = (
        read_summary("at_work").query("reference == 'ranking:risk'").sort_values(["design", "n"])
    )
    rows = [
        [
            row["design"],
            f"{row['n']:,.0f}",
            int(row["repetitions"]),
            decimals(3)(row["truth"]),
            _whole(row["coverage"]),
            _covered(row, "rival"),
        ]
        for _, row in cells.iterrows()
    ]
    return markdown(
        ["design", "n", "runs", "the optimal rule's lead", "covered %", "the learned rule's"], rows
    )


def holdouts():
    columns = {
        "the check covers the gain / spend": lambda row: _covered(row, "check", "check_spend"),
        "the list's true spend, % of budget": lambda row: _whole(row["promise_list_spend_ratio"]),
        "detectable gain, % of the check's": lambda row: _whole(row["promise_detectable_ratio"]),
    }
    return _table("at_work", columns, "promise_check_covers.notna()")


def against_grf():
    found = read_summary("grf").set_index("measure")
    rows = []
    for name, words in (("censored", "censored problems"), ("plain", "of the problems above")):
        row = found.loc[name]
        lead = f"a lead of {100 * row['lead']:.1f} ± {100 * row['lead_std_error']:.1f}"
        shares = _whole(row["costrule"]), _whole(row["grf"])
        rows.append([f"% captured, {row['problems']:.0f} {words}", *shares, lead])
    for size in (4_000, 100_000):
        row = found.loc[f"seconds_{size}"]
        theirs = "not done in two minutes" if pd.isna(row["grf"]) else f"{row['grf']:.1f}"
        plain = f"{row['uncensored']:.1f} without censoring"
        rows.append([f"CPU seconds, {size:,} rows", f"{row['costrule']:.1f}", theirs, plain])
    return markdown(["measure", "costrule", "grf", ""], rows)
