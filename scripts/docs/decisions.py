"""The tables of what the advice earns, and of what a list delivers."""

import pandas as pd

from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, percent, pooled, read_summary, with_error
from validation.simulation.decisions import CHANCE_BINS, SHARES_TREATED


def _cells():
    return read_summary("advice").query("factor.isna() and reference == 'nobody'")


def _programmes():
    return _cells().query("design == 'programmes'")


def advice():
    columns = {
        "advice_earns": "the advice earns",
        "advice_loss": "loss",
        "advice_loss_over_largest": "loss, less that of the largest estimate",
        "advice_with_twice_the_room": "change with twice the budget",
    }
    rows = [
        [
            row["design"],
            f"{row['n']:,.0f}",
            int(row["advice_loss_runs"]),
            *(with_error(row, column, scale=1, digits=4) for column in columns),
            f"{100 * row['advice_earns'] / row['advice_could_earn']:.0f}",
        ]
        for _, row in _cells().dropna(subset="advice_loss").iterrows()
    ]
    return markdown(["design", "n", "runs", *columns.values(), "% of the optimal rule's"], rows)


def chances():
    rows = []
    for part in range(CHANCE_BINS):
        (options, runs), (said, _), (best, _) = (
            pooled(_programmes(), f"advice_bin{part}_{name}")
            for name in ("options", "chance", "best")
        )
        span = f"{100 * part // CHANCE_BINS} to {100 * (part + 1) // CHANCE_BINS}"
        rows.append([span, round(options * runs), percent(said / options), percent(best / options)])
    return markdown(["chance, %", "options", "mean chance, %", "were the best, %"], rows)


def promises():
    promised = {"lottery": "The lottery's gain", "lead": "The rule's lead"}
    for name in ("gain", "spend"):
        promised[f"{name}_cut"] = f"A list's {name}, saved cut"
        promised |= {f"{name}_{s}": f"A list's {name}, {s}% treated" for s in SHARES_TREATED}
    rows = []
    for _, row in _cells().iterrows():
        for name, words in promised.items():
            own = row.filter(like=f"promise_{name}_").rename(lambda n: n.split("_", 1)[1])
            if pd.isna(own[f"{name}_covers"]) or own[f"{name}_std_error"] < 1e-9:
                continue
            ratio = own.get(f"{name}_ratio")
            rows.append(
                [
                    row["design"],
                    words,
                    int(own[f"{name}_covers_runs"]),
                    f"{100 * own[f'{name}_covers']:.0f}",
                    decimals(2)(own[f"{name}_bias"] / own[f"{name}_std_error"]),
                    "" if pd.isna(ratio) else with_error(own, f"{name}_ratio"),
                ]
            )
    header = ["design", "promise", "runs", "covered %", "bias ÷ SE", "true spend, % of the total"]
    return markdown(header, rows)


def headline_of_the_advice():
    (loss, runs), (earned, _) = (pooled(_programmes(), f"advice_{n}") for n in ("loss", "earns"))
    return (
        f"- **Advice that earns.** In {runs} simulated programmes, the advised option had "
        f"{earned / (earned + loss):.0%} of the true net benefit of the best one on offer: a mean "
        f"loss of {loss:.3f} in {earned + loss:.3f}."
    )
