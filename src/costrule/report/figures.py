"""The report's drawings, as SVG. One that this study has no use for is empty."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from costrule.artifacts.table import Table
from costrule.report import choice_figures, drawing, tables, trust_figures
from costrule.report.dose_figures import dose_figures
from costrule.report.remarks import claims_to_bound
from costrule.report.wording import Row, Wording
from costrule.results.shown import important
from costrule.views import notes


@dataclass(frozen=True)
class Findings:
    """The tables of results that the page draws and lists."""

    cut: Table[notes.Cut]
    estimates: Table[notes.Estimates]
    options: Table[notes.Advice]
    acceptability: Table
    sensitivity: Table[notes.Sensitivity]
    curve: Table | None
    importance: Table | None


def figures_of(
    found: Findings, curve: Sequence[Row], seen: notes.Evidence, words: Wording
) -> dict[str, Markup]:
    config, bounds, cut, options = words.config, found.sensitivity.notes, found.cut, found.options
    importance = found.importance
    points = tables.useful_range(curve, config["budget"])
    choices, cost, outcome = options.records(), words.axis("cost"), words.axis("outcome")
    rows, threshold = {row["option"]: row for row in choices}, float(cut["threshold"].mean())
    claims = claims_to_bound(rows, options.notes["advice"], words.arms) if bounds["claims"] else []
    matter = important(importance.records() if importance else [], config["level"])
    crowd, advice = choice_figures.at_one_spend(choices, options.notes), options.notes["advice"]
    with drawing.house_style():
        drawn = {
            "net": len(points) > 1
            and "net" in points[0]
            and choice_figures.net_benefit(points, words),
            "curve": len(points) > 1 and choice_figures.curve(points, words),
            "mix": len(points) > 1
            and len(words.arms) > 2
            and choice_figures.arm_mix(points, words),
            "importance": matter
            and choice_figures.importance(matter, options.notes["critical"], words),
            "plane": choice_figures.plane(choices, options.notes, words),
            "crowd": crowd and choice_figures.gains_side_by_side(crowd, advice, words),
            "acceptability": choice_figures.acceptability(
                found.acceptability.columns, list(options["option"]), advice, words
            ),
            "benefit": "effects" in seen
            and not any(cut.notes["limited"])  # No one line shows whom such a rule chooses.
            and trust_figures.benefit_against_cost(seen["effects"], threshold, cost, outcome),
            "survival": "survival" in seen and trust_figures.survival(seen["survival"], words),
            "overlap": trust_figures.overlap(seen["overlap"], words),
            "balance": seen["balance"] and trust_figures.balance(seen["balance"], words),
            "fifths": "score_groups" in seen
            and trust_figures.score_groups(seen["score_groups"], outcome),
            "confounding": claims
            and trust_figures.confounding(
                rows[claims[0]]["gain"], **bounds["claims"][claims[0]], words=words
            ),
            **dose_figures(seen.get("doses"), rows, words),
        }
    return {name: Markup(svg or "") for name, svg in drawn.items()}
