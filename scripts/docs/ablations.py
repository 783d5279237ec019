"""The tables of what is lost when a part of the method is switched off."""

from scripts.docs.reference import markdown
from scripts.docs.summaries import read_summary, with_error


def departures():
    rows = [
        [
            row["departure"],
            f"{row['design']} {row['n']:,}",
            row["measure"],
            f"{row['runs']:,}",
            *(f"{row[name]:.1f}" for name in ("with", "without", "difference_mcse")),
        ]
        for _, row in read_summary("departures").iterrows()
    ]
    header = [
        "departure",
        "design",
        "measure",
        "runs",
        "with",
        "without",
        "error of the difference",
    ]
    return markdown(header, rows)


def _clearest(cells, column):
    ratios = (cells[column] / cells[f"{column}_mcse"]).where(cells[column] >= 0.005, 0)
    if not ratios.max() >= 2:
        return ""
    row = cells.loc[ratios.idxmax()]
    return f"{with_error(row, column)} ({row['where']})"


def parts():
    rows = []
    for part, cells in read_summary("parts").groupby("part", sort=False):
        problems, designs = cells.query("where == 'problems'"), cells.query("where != 'problems'")
        rows.append(
            [
                part,
                with_error(problems.iloc[0], "loss", digits=1).replace("-", "−")
                if len(problems)
                else "",
                *(_clearest(designs, column) for column in ("loss", "more_squared_error")),
            ]
        )
    return markdown(["part", "on the problems", "on a design", "more squared error, %"], rows)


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


def checks():
    rows = [
        [
            row["design"],
            row["effects"],
            f"{row['check']}, {row['people']:,} people",
            f"{row['runs']:,}",
            f"{row['kept']:.0f} ± {row['kept_mcse']:.1f}",
        ]
        for _, row in read_summary("checks").iterrows()
    ]
    return markdown(["design", "the effects", "the check", "runs", "the rule is kept, %"], rows)
