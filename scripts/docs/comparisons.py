"""The tables that set costrule beside other tools."""

from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, read_summary, with_error


def against_econml():
    tools = {
        "costrule": "costrule",
        "t_learner": "T",
        "x_learner": "X",
        "dr_learner": "DR",
        "forest": "forest",
    }
    rows = [
        [
            "all" if row["factor"] == "all" else f"{row['factor']}: {row['level']}",
            row["problems"],
            *(decimals(0)(100 * row[tool]) for tool in tools),
            f"{decimals(1)(100 * row['lead'])} ± {100 * row['lead_std_error']:.1f}",
        ]
        for _, row in read_summary("econml").iterrows()
    ]
    return markdown(["problems", "count", *tools.values(), "lead over the best"], rows)


def against_grf():
    row = read_summary("grf").iloc[0]
    lead = f"{100 * row['lead']:.1f} ± {100 * row['lead_std_error']:.1f}"
    shares = (f"{100 * row[tool]:.0f}" for tool in ("costrule", "grf"))
    return markdown(
        ["censored problems", "costrule", "grf", "lead"], [[int(row["problems"]), *shares, lead]]
    )


def _group(row):
    level = f"{int(row['level']):,}" if row["factor"] == "n" else row["level"]
    return "all" if row["factor"] == "all" else f"{row['factor']}: {level}"


def campaigns_against_econml():
    tools = {
        "costrule": "costrule",
        "forest": "causal forest",
        "policy_tree": "policy tree",
        "t_boosted": "T, boosted",
        "t_linear": "T, linear",
        "dr_boosted": "DR, boosted",
    }
    rows = [
        [
            _group(row),
            row["problems"],
            *(decimals(0)(100 * row[tool]) for tool in tools),
            f"{decimals(1)(100 * row['lead'])} ± {100 * row['lead_std_error']:.1f}".replace(
                " ± nan", ""
            ),
        ]
        for _, row in read_summary("campaigns").iterrows()
    ]
    return markdown(["campaigns", "count", *tools.values(), "lead over the best"], rows)


def hint_on_take_up():
    rows = [
        [
            _group(row),
            row["problems"],
            *(decimals(1)(100 * row[name]) for name in ("with", "without")),
            with_error(row, "lead", digits=1).replace("-", "−"),
        ]
        for _, row in read_summary("take_up").iterrows()
    ]
    return markdown(["problems", "count", "with the hint", "without", "lead"], rows)
