"""Stage report: one HTML page for the people who decide, as a table of one cell."""

from collections.abc import Mapping
from typing import Any

from costrule.artifacts.table import Table
from costrule.base import provenance
from costrule.report import check_figures, drawing, figures, page, tables
from costrule.report.answers import cost_per_gain
from costrule.report.methods import methods_paragraph
from costrule.report.remarks import where_spending_stops_paying
from costrule.report.wording import Wording
from costrule.views.studies import Menu


def report(
    brief: Table,
    summary: Table,
    diagnostics: Table,
    estimates: Table,
    options: Table,
    sensitivity: Table,
    groups: Table,
    acceptability: Table,
    curve: Table | None,
    learners: Table,
    evidence: Table,
    *,
    config: Mapping[str, Any],
    menu: Menu,
    data_name: str | None,
) -> dict[str, Table]:
    words, (totals,), seen = (
        Wording(config, summary.notes["titles"], menu["names"]),
        summary.records(),
        evidence.notes,
    )
    every, choices, bounds = curve.records() if curve else [], options.records(), sensitivity.notes
    points, cost, outcome = (
        tables.useful_range(every, config["budget"]),
        words.axis("cost"),
        words.axis("outcome"),
    )
    targets, gain = brief.notes["targets"], choices[0]["gain"]
    with drawing.house_style():
        drawn = {
            "gains": figures.gains(estimates.records(), words),
            "curve": len(points) > 1 and figures.curve(points, words),
            "mix": len(points) > 1 and len(words.arms) > 2 and figures.arm_mix(points, words),
            "plane": figures.plane(choices, options.notes, words),
            "acceptability": figures.acceptability(
                acceptability.columns, list(options["option"]), words
            ),
            "benefit": targets
            and "effects" in seen
            and check_figures.benefit_against_cost(
                seen["effects"], totals["threshold"], cost, outcome
            ),
            "overlap": check_figures.overlap(seen["overlap"], words),
            "balance": seen["balance"] and check_figures.balance(seen["balance"], words),
            "fifths": "score_groups" in seen
            and check_figures.score_groups(seen["score_groups"], outcome),
            "confounding": bounds.get("scale")
            and gain > 0
            and check_figures.confounding(gain, bounds["scale"], bounds["benchmarks"], words),
        }
    versions = provenance.versions()
    html = page.render(
        config=config,
        data_name=data_name,
        words=words,
        brief=brief.notes,
        summary=totals,
        estimates=estimates.records(),
        options=choices,
        critical=options.notes["critical"],
        cost_per_gain=cost_per_gain,
        budgets=tables.listed_budgets(every, config["budget"]),
        pays=where_spending_stops_paying(words, points),
        groups=tables.publishable(groups.records()),
        least_people=tables.LEAST_PEOPLE,
        seen=seen,
        findings=diagnostics.records(),
        learners=learners.records(),
        figures=drawn,
        arm_style=drawing.arm_style,
        methods=methods_paragraph(words, totals["n"], seen, versions["costrule"]),
        settings=[(key, text) for key, value in config.items() if (text := tables.written(value))],
        versions=versions,
    )
    return {"page": Table.of_records([{"html": html}])}
