"""Stage report: one HTML page for the people who decide, as a table of one cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base import provenance
from costrule.report import figures, page
from costrule.report.methods import methods_paragraph
from costrule.report.tree_text import as_lines, outline

_LISTED_BUDGETS = 6


def report(
    learners_table: Table,
    estimates: Table,
    curve: Table,
    saved: Table,
    simple_estimates: Table,
    summary: Table,
    diagnostics: Table,
    evidence: Table,
    *,
    config: Mapping[str, Any],
) -> dict[str, Table]:
    totals, groups = summary.records()[0], evidence.notes
    cost, outcome, deployed = config["cost"], config["outcome"], saved.notes["rule"]
    shown = "nobody" if "nobody" in estimates["reference"] else estimates["reference"][0]
    points = [row for row in curve.records() if row["reference"] == shown]
    others = [row["budget"] for row in points if row["budget"] != config["budget"]]
    with figures.house_style():
        drawn = {
            "gains": figures.gains(estimates.records(), outcome),
            "curve": figures.curve(points, config["budget"], cost, outcome),
            "benefit": figures.benefit_against_cost(
                groups["effects"], totals["threshold"], cost, outcome
            ),
            "overlap": figures.overlap(groups["overlap"]),
            "balance": groups["balance"] and figures.balance(groups["balance"]),
            "groups": figures.score_groups(groups["score_groups"], outcome),
        }
    tree = outline(deployed["tree"], deployed)
    versions, missing = provenance.versions(), groups["missing"]
    html = page.render(
        config=config,
        answer=summary.notes["answer"],
        summary=totals,
        estimates=estimates.records(),
        points=points,
        listed_budgets=others[:: 1 + len(others) // _LISTED_BUDGETS],
        step=float(f"{config['budget'] / 20:.1g}") or 1.0,
        tree=tree,
        simple_estimates=simple_estimates.records(),
        profile=groups["profile"],
        findings=diagnostics.records(),
        learners=learners_table.records(),
        targets={
            "propensity": config["treatment"],
            **{role: config[role] for role in ("cost", "outcome")},
            **{f"{role}_seen": f"whether {config[role]} is known" for role in ("cost", "outcome")},
        },
        figures=drawn,
        missing=missing,
        methods=methods_paragraph(config, totals["n"], missing, versions["costrule"]),
        settings=[(key, text) for key, value in config.items() if (text := _written(value))],
        versions=versions,
    )
    facts = {"tree": "\n".join(as_lines(tree))}
    return {"report": Table({"html": np.array([html], dtype=object)}, {"facts": facts})}


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(
            f"{key} ({_written(item)})" if isinstance(item, Mapping) else f"{key}: {_written(item)}"
            for key, item in value.items()
            if item is not None
        )
    if isinstance(value, list | tuple):
        return ", ".join(map(_written, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
