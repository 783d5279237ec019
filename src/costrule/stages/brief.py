"""Stage brief: the four questions, answered in words, for the page, the terminal and a notebook."""

from collections.abc import Mapping
from typing import Any

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.decision.advice import Evidence
from costrule.report import remarks
from costrule.report.answers import Answers
from costrule.report.outline import by_arm, outline
from costrule.report.terminal import printout
from costrule.report.wording import Wording
from costrule.views import notes


def brief(
    summary: Table[notes.Summary],
    diagnostics: Table,
    estimates: Table[notes.Estimates],
    options: Table[notes.Options],
    sensitivity: Table[notes.Sensitivity],
    saved: Table | None,
    simple_estimates: Table[notes.SimpleEstimates] | None,
    *,
    config: Mapping[str, Any],
    menu: Menu,
) -> dict[str, Table]:
    words, (numbers,) = Wording(config, summary.notes["titles"], menu["names"]), summary.records()
    choices, tree, simple, simple_lead = (
        {row["option"]: row for row in options.records()},
        None,
        None,
        None,
    )
    if saved and simple_estimates:
        rule = saved["rule"][0]
        tree = outline(rule["tree"], rule, words)
        simple = _tree_as_an_option(rule["tree"], simple_estimates.notes, menu["names"])
        simple_lead = simple_estimates.notes["against_random"] if "branches" in tree else None
    found = Evidence(
        numbers,
        choices,
        estimates.notes["against_random"],
        simple_lead,
        config["level"],
        menu["names"],
    )
    said: notes.Brief = {
        "answers": Answers(found, words, simple).all(),
        "advice": found.advice,
        "targets": found.targets or found.advice == "full",
        "tree": tree,
        "simple": simple,
        "confounding": remarks.hidden_confounding(
            words, choices["rule"], numbers["robustness_value"], sensitivity.notes
        ),
        "promise": remarks.promise_kept(words, choices["rule"], summary.notes["promise"]),
        "facts": {},
    }
    text = said["facts"]["printout"] = printout(
        said, estimates.records(), diagnostics.records(), config["level"]
    )
    return {"brief": Table.of_records([{"text": text}]).noting(said)}


def _tree_as_an_option(
    tree: dict[str, Any], noted: notes.SimpleEstimates, names: list[str]
) -> dict[str, Any]:
    """Its shares are those of its own leaves, so that the words and the tree agree."""
    own, (shares, costs) = noted["against_nobody"], by_arm(tree)
    arms = list(enumerate(names[1:])) if len(shares) > 1 else []
    return {
        "option": "simple",
        "treated_share": sum(shares),
        "extra_cost": sum(costs),
        **{f"share.{name}": shares[arm] for arm, name in arms},
        **{f"extra_cost.{name}": costs[arm] for arm, name in arms},
        "gain": own["estimate"],
        "gain_lower": own["ci_lower"],
        "gain_upper": own["ci_upper"],
        "spend": own["expected_cost"],
        **dict(zip(("spend_lower", "spend_upper"), noted["spend"], strict=True)),
    }
