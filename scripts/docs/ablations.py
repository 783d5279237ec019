"""The tables of what is lost when a part of the method is switched off."""

from scripts.docs.reference import markdown
from scripts.docs.summaries import read_summary, with_error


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
