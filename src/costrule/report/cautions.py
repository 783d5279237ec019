"""Which warnings put the advice in doubt, and what each means to a budget holder."""

import re
from collections.abc import Sequence

from costrule.base.phrases import percent
from costrule.readers.encodings import GUESSED
from costrule.report.wording import Row, Wording

# These are about the settings, or about the spend, which the page states with its risk.
_NO_DOUBT = {
    *("skipped_learners", "unused_labels", "no_room", "not_the_advice", "identifier"),
    *("idle_limit", "target_weights"),
    *("overspend", "uncertain_spend", "confidence_not_reached", "forced_harm", "breaks_limits"),
    "dose_not_offered",
}
# The gravest come first. {} stands for the first column that the warning names, and
# {share} for its value.
_MEANINGS = {
    "{} may have been read the wrong way round. If so, every figure here is wrong.": (
        "event_coding",
    ),
    "The plan seeks more of {}. If less is better, this advice is upside down.": ("raises_a_risk",),
    "The treated and the untreated may have been swapped. If so, every figure here is wrong.": (
        "extra_cost_at_or_below_zero",
    ),
    "Some events in {} may have been missed, since they were written in another way.": (
        "taken_as_censored",
    ),
    "One group may have had to stay well for a time to be counted. That distorts the gain.": (
        "immortal_time",
    ),
    "Some people may have joined the study late. That distorts the gain.": ("delayed_entry",),
    "People were followed for unequal times. The figures may not allow for that properly.": (
        *("looks_censored", "censoring", "accrual", "never_followed"),
    ),
    "The treatment also changes how often another event comes first. That is not counted here.": (
        "competing_events",
    ),
    "{} may have been measured after treatment, or may have steered who got it.": (
        *("after_treatment", "predicts_the_arm", "balance", "clusters_confound"),
    ),
    "The gain may partly reflect differences in {}, and not the treatment.": (
        *("unnamed_block", "sites", "sites_of_one_arm", "strata_lack_an_arm"),
    ),
    "The data seems to hold several studies or years, taken as one. The gain may be wrong.": (
        "stacked",
    ),
    "The effect has changed between the waves. The plan rests on their mean, which may not last.": (
        "effect_changed",
    ),
    "{share} of the target are unlike anybody in the study. The figures may not hold for them.": (
        "unlike_the_study",
    ),
    "The target differs so much from the study that the plan's cost and gain are rough.": (
        "target_not_balanced",
    ),
    "The stated chances of treatment do not fit who was treated.": ("propensity",),
    "The rule was judged on the people whom it was learned from, so its gain is overstated.": (
        *("same_data", "not_cross_fitted"),
    ),
    "The budget seems to be a total, and was taken as an amount per person.": (
        "budget_does_not_bind",
    ),
    "The budget was set to cover only a small part of today's costs. That may be a slip.": (
        "alpha",
    ),
    "The records may not be of separate, unrelated people. The result may look surer than it is.": (
        *("repeated_rows", "stretches", "units_cross_strata"),
    ),
    "The rule was made for other people, treatments or aims. Its promise may not hold here.": (
        *("unlike_the_rules_study", "other_arms", "other_outcome"),
    ),
    "These people were chosen by another rule than the one that is judged here.": ("other_rule",),
    "The study rests on few people or groups, so its ranges are rough.": (
        *("clusters", "effective_sample_size", "dominant_row", "horizon", "rarely_followed"),
    ),
    "Treatment may cost some people nothing extra, so the range of the gain is rough.": (
        "limits_with_savings",
    ),
    "Some kinds of people hardly ever got a treatment, so their gain is unsure.": (
        *("clipped_propensities", "no_chance", "carried_over", "misjudged"),
    ),
    "Some kinds of people hardly ever went without the treatment, so their gain is unsure.": (
        "far_from_the_control",
    ),
    "Hardly anybody got an amount near some of the doses, so their gain is unsure.": (
        "dose_in_a_gap",
    ),
    "{} is missing for many people, who may differ from the others.": (
        *("missing_outcome", "missing_cost"),
    ),
    "{} is missing for some people, who were left out.": ("rows_without_treatment",),
    "{} has odd values, which may sway the result.": ("wild_value", "missing_code", "doubtful_arm"),
    "Some values in the data may have been misread.": ("reading", "missing_values"),
    "Your limits miss the people for whom {} is not recorded.": ("limits",),
    "Treatment can change {}, so the gains that are shown for its groups mean nothing.": (
        "group_after_treatment",
    ),
}
_BY_CHECK = {check: meaning for meaning, checks in _MEANINGS.items() for check in checks}
_GRAVEST_FIRST = {check: place for place, check in enumerate(_BY_CHECK)}
# Stored results may hold a check that this version does not make.
_OTHERWISE = "A check of the data found something that could change the result."
_MOST_CAUTIONS = 2


def doubts(findings: Sequence[Row]) -> list[Row]:
    warnings = (row for row in findings if row["level"] == "warning")
    return [
        row for row in warnings if row["check"] not in _NO_DOUBT and GUESSED not in row["message"]
    ]


def cautions(findings: Sequence[Row], words: Wording) -> list[str]:
    """A plain sentence for the gravest few. The warnings themselves are for the analyst."""
    said = []
    for row in sorted(doubts(findings), key=lambda row: _GRAVEST_FIRST.get(row["check"], -1)):
        column = re.search(r"'([^']+)'", row["message"])
        named = f"“{words.label(column[1])}”" if column else "A column"
        said.append(
            _BY_CHECK.get(row["check"], _OTHERWISE).format(named, share=percent(row["value"]))
        )
    said = list(dict.fromkeys(said))
    return [*said[:_MOST_CAUTIONS], "Ask the analyst about this."] if said else []
