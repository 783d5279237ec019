"""The rule that the key `rule` names, applied to the study that is to judge it."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.base.errors import InputError, listing
from costrule.config.arms import Arms
from costrule.config.settings import Columns
from costrule.diagnostics.finding import Finding, finding
from costrule.policy.identity import LIKE_AN_ID, RULE_ID, kept_file, read_kept_rule, rule_id
from costrule.policy.listed import unknown_arm
from costrule.policy.people import JUDGED, JUDGED_CHANCES, JUDGED_SCORE, effect_signals
from costrule.policy.schema import SavedRule
from costrule.policy.scoring import Scorer
from costrule.readers.blocks import LIKE_A_BLOCK
from costrule.readers.follow_up import ABOUT_THE_ROWS, LIKE_A_TIME, LIKE_AN_EVENT
from costrule.readers.labels import distinct
from costrule.readers.names import level_key
from costrule.readers.source import Request, Source
from costrule.views import notes
from costrule.views.given import fixed_rule
from costrule.views.studies import effect_columns

Saved = Mapping[str, Any] | None


def request_of(keys: Columns, saved: Saved) -> Request:
    """The study's columns, with those that the rule needs, and any that may show its design."""
    judged = Scorer.of(saved, keys.option).saved_option if saved else None
    more, helpful = (judged.needed, judged.helpful) if judged else ([], [])
    column = [RULE_ID] if saved else [*filter(None, [keys.rule])]
    like = LIKE_AN_EVENT if LIKE_A_TIME.search(keys.outcome) else None
    like = ABOUT_THE_ROWS if keys.follow_up else like
    if keys.randomized:
        like = re.compile(f"{like.pattern}|{LIKE_A_BLOCK.pattern}") if like else LIKE_A_BLOCK
    return Request(
        list(dict.fromkeys([*keys.columns, *more])), keys, [*column, *helpful], like=like
    )


def unit_column_of(keys: Columns, saved: Saved) -> str | None:
    """The column of the units, such as households, to which the saved rule gives one arm."""
    return Scorer.of(saved, keys.option).saved_option.unit_column if saved else None


def study_digest(outcome: Floats) -> str:
    """The same for the same people in any order. It reveals nothing of any of them."""
    return hashlib.sha256(
        np.sort(np.abs(outcome[~np.isnan(outcome)])).astype("<f4").tobytes()
    ).hexdigest()[:16]


def judged_table(
    source: Source, keys: Columns, saved: Saved, arms: Arms, outcome: Floats
) -> Table[notes.Judged]:
    if keys.rule is None:
        return Table({}, {"promise": None, "findings": [], "saved": None})
    if not saved:
        if keys.rule not in source.columns:
            raise InputError(
                f"rule is {keys.rule!r}, but there is no such folder with a saved rule, no such "
                f"file, and no such column in {source.name}.\nCorrect the name. A relative path "
                "starts at the working directory."
            )
        if keys.option:
            raise InputError(
                f"option is for a saved rule, and rule names the column {keys.rule!r}.\n"
                "Remove option."
            )
        rule = fixed_rule(source, keys.rule, arms)
        columns = {
            "score": np.full(len(source), np.nan),
            **effect_columns("treat_probability", rule),
        }
        return Table(columns, {"promise": None, "findings": [], "saved": None})
    saved, about_the_id = _the_rule_that_was_used(source, keys, saved)
    scored = (scorer := Scorer.of(saved, keys.option)).score(source)
    _require_the_same_arms(theirs := scorer.saved, keys, arms)
    signals = scored.listed.as_signals(arms)
    unlike = [message for message in scored.warnings if message not in source.notes]
    findings = [
        {**finding("unlike_the_rules_study", np.nan, each), "level": "warning"} for each in unlike
    ]
    if advice := scorer.overruled_advice:
        message = f"The full rule is judged, but its study advised the option {advice!r}."
        findings.append(
            finding("not_the_advice", np.nan, message, "To judge that, set option: advised.")
        )
    findings += about_the_id
    findings += _other_questions(theirs, keys, arms)
    if theirs.study == study_digest(outcome):
        message = "The rule was learned from these very people, so its gain here is overstated."
        findings.append(finding("same_data", np.nan, message, "Judge it on a new study."))
    columns = {
        "score": signals[JUDGED_SCORE][0],
        **effect_columns("treat_probability", signals[JUDGED_CHANCES]),
    }
    for name, signal in zip(
        ("expected_gain", "expected_extra_cost"), effect_signals(JUDGED, 0), strict=True
    ):
        columns |= effect_columns(name, signals[signal]) if signal in signals else {}
    promised, about = (
        scorer.saved_option.option.promise,
        {"level": theirs.level, "sure": theirs.sure},
    )
    promise = {**promised.model_dump(), **about} if promised else None
    kept = {"rule": saved, "option": scorer.name}
    return Table(columns, {"promise": promise, "findings": findings, "saved": kept})


def _require_the_same_arms(saved: SavedRule, keys: Columns, arms: Arms) -> None:
    """Two arms may be coded anew. But a dose is its amount, and among many arms names count."""
    control, is_a_pair = arms.find(saved.arms[0]), len(saved.arms) == len(arms.names) == 2
    if keys.doses and is_a_pair and not arms.find(saved.arms[1]):
        raise unknown_arm(saved.arms[1], arms)
    if control != 0 and (keys.doses or (control and not is_a_pair)):
        raise InputError(
            f"The rule gives {saved.arms[0]!r} to those whom it does not treat, and this study's "
            f"control is {arms.names[0]!r}.\nMake the rule's control this study's too, with "
            f"{'the first of doses' if keys.doses else 'control'}."
        )


def _the_rule_that_was_used(
    source: Source, keys: Columns, named: Mapping[str, Any]
) -> tuple[Mapping[str, Any], list[Finding]]:
    """Where `rule` names a folder, a list's ids pick among the rules that the folder has held."""
    cells = distinct(source, RULE_ID).names if RULE_ID in source.columns else []
    used = [each for each in cells if LIKE_AN_ID.fullmatch(each)]
    if not used or used == [own := rule_id(named)]:
        return named, []
    if len(used) > 1 or not (file := kept_file(Path(keys.rule or ""), used[0])).is_file():
        message = (
            f"The rule that is judged has the id {own}. The column {RULE_ID!r} says that these "
            f"people were scored by {listing(used)}."
        )
        remedy = (
            "To judge a rule that was used, set rule to its file in the folder rules of its run's "
            "output, and keep only the rows that it scored."
        )
        return named, [finding("other_rule", np.nan, message, remedy)]
    earlier = read_kept_rule(file)
    needed = Scorer.of(earlier, keys.option).saved_option.needed
    has_the_same_units = unit_column_of(keys, earlier) == unit_column_of(keys, named)
    if not (has_the_same_units and set(needed) <= set(source.columns)):
        raise InputError(
            f"These people were scored by an earlier rule of {keys.rule}, which reads other "
            f"columns than its present one.\nSet rule to {file}."
        )
    message = (
        f"The rule that scored these people, {used[0]}, is the one that is judged. A later run has "
        f"replaced it in {keys.rule}."
    )
    return earlier, [finding("earlier_rule", np.nan, message)]


def _other_questions(saved: SavedRule, keys: Columns, arms: Arms) -> Iterator[Finding]:
    """A rule can be judged on any two arms and any outcome, but it made no promise about them."""
    remedy = "If they differ in more than name, its promise does not apply here."
    then, now = ({level_key(name) for name in own} for own in (saved.arms, arms.names))
    worded = all(re.search(r"[^\W\d]", name) for name in then | now) and "yes" not in then | now
    if len(then) == len(now) == 2 and worded and (then != now or arms.find(saved.arms[0])):
        message = (
            f"The rule gives {saved.arms[1]!r} in place of {saved.arms[0]!r}, and this study "
            f"compares {arms.names[1]!r} with {arms.names[0]!r}."
        )
        yield finding("other_arms", np.nan, message, remedy)
    if saved.aim not in (None, keys.aim):
        message = f"The rule was learned to {saved.aim}, and here the aim is to {keys.aim}."
        yield finding("other_outcome", np.nan, message, remedy)
