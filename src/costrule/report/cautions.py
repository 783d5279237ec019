"""Which warnings put the advice in doubt, and what each means to a budget holder."""

import re
from collections.abc import Sequence

from costrule.report.wording import Row, Wording

# These are about the settings, or about the spend, which the page states with its risk.
_NO_DOUBT = {
    *("skipped_learners", "unused_labels", "no_room", "not_the_advice", "identifier"),
    *("overspend", "uncertain_spend", "confidence_not_reached", "forced_harm", "breaks_limits"),
}
_MEANINGS = {
    "{} may have been measured after treatment, or may have steered who got it.": (
        *("after_treatment", "predicts_the_arm", "balance", "clusters_confound"),
    ),
    "The study rests on few people or groups, so its ranges are rough.": (
        *("clusters", "effective_sample_size", "dominant_row", "horizon", "rarely_followed"),
    ),
    "Some kinds of people hardly ever got a treatment, so their gain is unsure.": (
        *("clipped_propensities", "no_chance", "carried_over", "misjudged"),
    ),
    "{} is missing for many people, who may differ from the others.": (
        *("missing_outcome", "missing_cost", "rows_without_treatment"),
    ),
    "{} has odd values, which may sway the result.": ("wild_value", "missing_code", "doubtful_arm"),
    "{} may have been read the wrong way round. If so, every figure here is wrong.": (
        "event_coding",
    ),
    "The plan seeks more of {}. If less is better, this advice is upside down.": ("raises_a_risk",),
    "The treatment also changes how often another event comes first. That is not counted here.": (
        "competing_events",
    ),
    "The rule was judged on the people whom it was learned from, so its gain is overstated.": (
        "same_data",
        "not_cross_fitted",
    ),
    "The budget seems to be a total, and was taken as an amount per person.": (
        "budget_does_not_bind",
    ),
}
_BY_CHECK = {check: meaning for meaning, checks in _MEANINGS.items() for check in checks}
_OTHERWISE = "A check of the data found something that could change the result."
_MOST_CAUTIONS = 2


def doubts(findings: Sequence[Row]) -> list[Row]:
    return [row for row in findings if row["level"] == "warning" and row["check"] not in _NO_DOUBT]


def cautions(findings: Sequence[Row], words: Wording) -> list[str]:
    """A plain sentence for the gravest few. The warnings themselves are for the analyst."""
    said = []
    for row in sorted(
        doubts(findings), key=lambda row: "wrong" not in _BY_CHECK.get(row["check"], "wrong")
    ):
        column = re.search(r"'([^']+)'", row["message"])
        named = f"“{words.label(column[1])}”" if column else "A column"
        said.append(_BY_CHECK.get(row["check"], _OTHERWISE).format(named))
    said = list(dict.fromkeys(said))
    return [*said[:_MOST_CAUTIONS], "Ask the analyst before you act."] if said else []
