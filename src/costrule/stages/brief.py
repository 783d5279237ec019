"""Stage brief: the advice and the four questions in words, for the page and the terminal."""

from collections.abc import Mapping
from typing import Any

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.report import remarks
from costrule.report.advice import Advised
from costrule.report.answers import Answers
from costrule.report.limits import LimitsInWords
from costrule.report.outline import outline
from costrule.report.terminal import printout
from costrule.report.unidentified import cannot_tell
from costrule.report.wording import Wording
from costrule.results.shown import Shown
from costrule.views import notes


def brief(
    summary: Table[notes.Summary],
    diagnostics: Table,
    estimates: Table[notes.Estimates],
    options: Table[notes.Advice],
    sensitivity: Table[notes.Sensitivity],
    limits: Table,
    saved: Table,
    *,
    config: Mapping[str, Any],
    menu: Menu,
    folder_name: str,
) -> dict[str, Table]:
    words = Wording(config, summary.notes["titles"], menu["names"], "sure" in menu)
    (numbers,) = summary.records()
    rows, advice = {row["option"]: row for row in options.records()}, options.notes["advice"]
    lead = options.notes["leads"]["random"]
    expected = zip(("estimate", "ci_lower", "learned_upper"), lead["gain"], strict=True)
    in_gain = {**estimates.notes["against_random"], **dict(expected)}
    spend_alike = abs(lead["extra_cost"][0]) <= 0.01 * abs(rows["rule"]["extra_cost"])
    net_lead = lead["benefit"] if config["outcome_value"] and not spend_alike else None
    shown = Shown(numbers, rows, in_gain, net_lead, config["level"], menu["names"])
    advised, rule = Advised(shown, options.notes, words), saved["rule"][0]
    command, python = advised.commands(folder_name)
    said: notes.Brief = {
        "advice": advice,
        "headline": advised.headline,
        "key_numbers": advised.key_numbers(),
        "reasons": advised.reasons(),
        "doubts": advised.doubts(diagnostics.records()),
        "answers": Answers(shown, words, advice, advised.headline, options.notes).all(),
        "targets": shown.targets,
        "tree": outline(rule["tree"], rule, words) if "tree" in rule else None,
        "limits": LimitsInWords(limits.records(), rows, options.notes, words).all(),
        "cannot_tell": cannot_tell(rows, words),
        "confounding": remarks.hidden_confounding(words, rows, advice, sensitivity.notes),
        "promise": remarks.promise_kept(
            words, rows["rule"], options.notes["part_of_the_judged"], summary.notes["promise"]
        ),
        "command": command,
        "python": python,
        "facts": {},
    }
    text = printout(said, estimates.records(), diagnostics.records(), config["level"])
    said["facts"]["printout"] = text
    return {"brief": Table.of_records([{"text": text}]).noting(said)}
