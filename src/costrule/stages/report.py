"""Stage report: one HTML page for the people who decide, as a table of one cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from costrule import provenance
from costrule.report import evidence, figures, page
from costrule.report.methods import methods_paragraph
from costrule.report.tree_text import as_lines, outline
from costrule.stages.views import mean_per_person, studies_of
from costrule.tables.table import Table

_LISTED_BUDGETS = 6


def report(
    arms: Table,
    measures: Table,
    predictions: Table,
    covariates: Table,
    learners_table: Table,
    scores: Table,
    rule: Table,
    estimates: Table,
    curve: Table,
    saved: Table,
    simple_estimates: Table,
    summary: Table,
    diagnostics: Table,
    *,
    config: Mapping[str, Any],
) -> dict[str, Table]:
    study, totals = studies_of(arms, measures, predictions)[0], summary.records()[0]
    cost, outcome, deployed = config["cost"], config["outcome"], saved.notes["rule"]
    shown = "nobody" if "nobody" in estimates["reference"] else estimates["reference"][0]
    points = [row for row in curve.records() if row["reference"] == shown]
    others = [row["budget"] for row in points if row["budget"] != config["budget"]]
    chance = mean_per_person(rule, "treat_probability")
    profile, balance = evidence.compare_groups(study, covariates, chance)
    groups = evidence.score_groups(study, scores.splits()[0], config["level"])
    effects = (mean_per_person(scores, name) for name in ("delta_outcome", "delta_cost"))
    with figures.house_style():
        drawn = {
            "gains": figures.gains(estimates.records(), outcome),
            "curve": figures.curve(points, config["budget"], cost, outcome),
            "benefit": figures.benefit_against_cost(
                next(effects), next(effects), totals["threshold"], cost, outcome
            ),
            "overlap": figures.overlap(study.sample, study.propensity),
            "balance": balance and figures.balance(balance),
            "groups": figures.score_groups(groups, outcome),
        }
    tree = outline(deployed["tree"], deployed)
    versions = provenance.versions()
    missing = not (study.cost.seen.all() and study.outcome.seen.all())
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
        profile=profile,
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
