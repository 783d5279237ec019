"""Stage report: one HTML page for the people who decide, as a table of one cell."""

from collections.abc import Mapping
from typing import Any

from costrule.artifacts.table import Table
from costrule.base import provenance
from costrule.config.methods import METHODS
from costrule.config.voice import Voice
from costrule.report import page, tables
from costrule.report.colours import arm_style
from costrule.report.figures import Findings, figures_of
from costrule.report.methods import methods_paragraph
from costrule.report.picture import Controls
from costrule.report.remarks import claims_to_bound, where_spending_stops_paying
from costrule.report.scale import Scale
from costrule.report.tables import with_net_benefit
from costrule.report.verdict import Verdicts
from costrule.report.wording import Wording
from costrule.results.evidence import Individuals, evidence_of
from costrule.results.shown import important
from costrule.views import notes


def report(
    brief: Table[notes.Brief],
    summary: Table[notes.Summary],
    diagnostics: Table,
    groups: Table,
    learners: Table,
    outlook: Table[notes.Outlook] | None,
    waves: Table | None,
    outcomes: Table,
    standing: Table[notes.Standing] | None,
    found: Findings,
    individuals: Individuals,
    *,
    config: Mapping[str, Any],
    voice: Mapping[str, Any],
    data_name: str | None,
) -> dict[str, Table]:
    menu, options = individuals.menu, found.options
    curve, importance = found.curve, found.importance
    words = Wording(config, summary.notes["titles"], menu["names"], "sure" in menu)
    (totals,) = summary.records()
    seen = evidence_of(individuals, config["level"])
    every, choices = with_net_benefit(curve, config, totals["phi"]), options.records()
    drawn = figures_of(found, every, seen, words)
    scale = Scale.of(Voice(**voice), config["population"], choices)
    verdicts = Verdicts.for_a_study(words, scale, diagnostics.records())
    controls = (
        None
        if outlook is None
        else Controls(outlook.notes, verdicts, brief.notes["plan"]).content()
    )
    versions = provenance.versions()
    html = page.render(
        config=config,
        data_name=data_name,
        words=words,
        brief=brief.notes,
        controls=controls,
        scale=scale,
        summary=totals,
        estimates=tables.identified(found.estimates.records()),
        options=sorted(
            tables.identified(choices),
            key=lambda row: (float(f"{row['extra_cost']:.9g}"), -row["gain"]),
        ),
        named=(named := {row["option"]: row for row in choices}),
        bounded=claims_to_bound(named, options.notes["advice"], menu["names"]),
        critical=options.notes["critical"],
        remarks=options.notes["remarks"],
        bounds_the_optimum=not config["rule"] and METHODS[config["method"]].predicts_out_of_fold,
        budgets=tables.listed_budgets(every, config["budget"]),
        pays=where_spending_stops_paying(words, named["rule"]),
        groups=tables.publishable(groups.records()),
        target=standing.notes["traits"] if standing is not None else [],
        outcomes=outcomes.records(),
        waves=waves.records() if waves else [],
        least_people=tables.LEAST_PEOPLE,
        seen=seen,
        covariates=len(importance) if importance else 0,
        important=important(importance.records() if importance else [], config["level"]),
        findings=diagnostics.records(),
        learners=learners.records(),
        figures=drawn,
        arm_style=arm_style,
        methods=methods_paragraph(words, totals["n"], seen, versions["costrule"]),
        settings=[(key, text) for key, value in config.items() if (text := tables.written(value))],
        versions=versions,
    )
    return {"evidence": Table({}, seen), "page": Table.of_records([{"html": html}])}
