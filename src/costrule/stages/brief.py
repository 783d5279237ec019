"""Stage brief: the first page and the analyst's findings, in the words that all views share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from costrule.artifacts.table import Table
from costrule.base.phrases import exact
from costrule.config.voice import Voice
from costrule.report import cautions, outcomes, reasons, remarks, who
from costrule.report.advice import AdviceInWords
from costrule.report.answers import Answers
from costrule.report.commands import commands
from costrule.report.grounds import Grounds, may_have_stopped
from costrule.report.limits import LimitsInWords
from costrule.report.scale import Scale
from costrule.report.terminal import printout
from costrule.report.unidentified import cannot_tell
from costrule.report.verdict import Verdicts
from costrule.report.wording import Wording
from costrule.results.outlook import Advised, Outlook
from costrule.results.shown import Shown
from costrule.views import notes
from costrule.views.bundles import Budgeted, Constrained


@dataclass(frozen=True)
class Told:
    """The tables of results that the words are about, beside the options."""

    summary: Table[notes.Summary]
    diagnostics: Table
    estimates: Table[notes.Estimates]
    sensitivity: Table[notes.Sensitivity]
    outcomes: Table[notes.Outcomes]
    uses: Table


def brief(
    told: Told,
    study: Constrained,
    advised: Advised,
    budgeted: Budgeted,
    *,
    config: Mapping[str, Any],
    voice: Mapping[str, Any],
    folder_name: str,
) -> dict[str, Table]:
    words = Wording(config, told.summary.notes["titles"], study.names, "sure" in study.menu)
    ahead = Outlook(study, advised, budgeted)
    noted, warned = advised.options.notes, told.diagnostics.records()
    shown, value = _shown(told, ahead, words), advised.outcome_value
    scale = Scale.of(Voice(**voice), advised.population, ahead.rows.values())
    verdicts = Verdicts.for_a_study(words, scale, warned)
    numbers = ahead.of_the_advice()
    plan = verdicts.of(
        numbers,
        budgeted.budget,
        value,
        is_clear=noted["differences"]["nobody"]["benefit"][1] > 0
        and not may_have_stopped(noted, config["level"]),
        is_lowered=noted["part_of_the_judged"] < 1,
    )
    promise = remarks.promise_kept(
        words, ahead.rows["rule"], noted["part_of_the_judged"], told.summary.notes["promise"]
    )
    lost = ahead.lost_to_a_holdout() if plan["status"] == "test" else None
    grounds = Grounds(
        shown, noted, words, scale, ahead.nearby(), told.uses.records(), promise, lost
    )
    limits = LimitsInWords(told.uses.records(), ahead.rows, noted, words)
    checklist = ahead.checklist()
    command, python, about_the_total = commands(
        ahead.saved, folder_name, advised.population, plan["status"]
    )
    unknowable = (
        cannot_tell(ahead.rows, words),
        remarks.hidden_confounding(words, ahead.rows, noted["advice"], told.sensitivity.notes),
    )
    findings = [
        ("Why this advice?", AdviceInWords(shown, noted, words).reasons()),
        *Answers(shown, words, noted["advice"], noted).all(),
        ("What do the limits do?", limits.sentences()),
        ("What can the study not tell?", [each for each in unknowable if each]),
    ]
    sections = reasons.sections(grounds)
    if len(told.outcomes) and numbers["treated_share"]:
        side_effects = outcomes.sentences(told.outcomes, noted["advice"], scale, words)
        sections.insert(0, (outcomes.QUESTION, list(side_effects)))
    said: notes.Brief = {
        "advice": noted["advice"],
        "title": verdicts.title,
        "plan": plan,
        "numbers": numbers,
        "cautions": cautions.cautions(warned, words),
        "sections": sections,
        "source": _source(words, shown.summary["n"], noted["chance_that_it_stopped"] is not None),
        "command": command,
        "python": python,
        "about_the_total": about_the_total,
        "findings": [(question, answer) for question, answer in findings if answer],
        "targets": shown.targets,
        "checklist": who.rows("simple", checklist, scale, words) if checklist else None,
        "limits": [*limits.table()],
        "promise": promise,
        "facts": {},
    }
    text = said["facts"]["printout"] = printout(
        said, told.estimates.records(), warned, config["level"]
    )
    return {"brief": Table.of_records([{"text": text}]).noting(said)}


def _shown(told: Told, ahead: Outlook, words: Wording) -> Shown:
    lead, (numbers,) = ahead.advised.options.notes["leads"]["random"], told.summary.records()
    expected = zip(("estimate", "ci_lower", "learned_upper"), lead["gain"], strict=True)
    in_gain = {**told.estimates.notes["against_random"], **dict(expected)}
    spend_alike = abs(lead["extra_cost"][0]) <= 0.01 * abs(ahead.rows["rule"]["extra_cost"])
    net_lead = lead["benefit"] if words.config["outcome_value"] and not spend_alike else None
    return Shown(numbers, ahead.rows, in_gain, net_lead, words.config["level"], words.arms)


def _source(words: Wording, people: int, weighs_a_promise: bool) -> str:
    """The page's last lines: what its figures come from, and what they are measured against."""
    config = words.config
    study = "a randomised trial" if config["randomized"] else "a study"
    if config["wave"]:
        study = f"{'randomised trials' if config['randomized'] else 'studies'}, with a total"
    against = f"giving {words.control} to everybody" if words.control else "treating nobody"
    sentences = [
        f"From {study} of {people:,} people{', and the study before it' * weighs_a_promise}.",
        "The figures are adjusted to the people whom you named as the target."
        * bool(config["target"]),
        f"Gains and costs are compared with {against}." * (not words.sure),
        f"They cover the first {words.horizon}." if config["horizon"] else "",
        f"“Likely” means with {exact(100 * config['level'])}% confidence.",
    ]
    return " ".join(filter(None, sentences))
