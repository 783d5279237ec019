"""Scenarios side by side, in the words of the first page and on one scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from costrule.config.voice import Voice
from costrule.report.scale import Scale
from costrule.report.terminal import columns, wrapped
from costrule.report.verdict import Verdicts
from costrule.report.wording import Row, Wording
from costrule.views import notes

_WIDTH, _NARROWEST_CELL = 96, 16
_HEADINGS = ("Scenario", "Treated", "Gain", "Cost", "Net benefit")


@dataclass(frozen=True)
class Scenario:
    name: str
    brief: notes.Brief
    options: Sequence[Row]
    findings: Sequence[Row]
    words: Wording
    voice: Voice

    @property
    def config(self) -> Mapping[str, Any]:
        return self.words.config

    @property
    def warnings(self) -> list[str]:
        return [row["message"] for row in self.findings if row["level"] == "warning"]

    def plan_on(self, scale: Scale) -> notes.PlanInWords:
        """The top of its first page, with the figures for that many people."""
        verdicts = Verdicts.for_a_study(self.words, replace(scale, voice=self.voice), self.findings)
        rescaled = verdicts.of(
            self.brief["numbers"], self.config["budget"], self.config["outcome_value"]
        )
        plan = self.brief["plan"]
        return {**rescaled, "verdict": plan["verdict"], "status": plan["status"]}


def side_by_side(stored: Scenario, others: Sequence[Scenario]) -> str:
    """A table with a row for each scenario, and then each one's advice and whom it treats."""
    scenarios = [stored, *others]
    scales = _scales(scenarios)
    plans = [scenario.plan_on(scale) for scenario, scale in zip(scenarios, scales, strict=True)]
    rows = list(map(_row, scenarios, plans, scales))
    explained = scales[0].explained
    if len(set(scales)) > 1:
        explained = "Figures are totals for each scenario's own population."
    has_a_value = any(scenario.config["outcome_value"] for scenario in scenarios)
    table = [row if has_a_value else row[:-1] for row in (_HEADINGS, *rows)]
    parts = [
        wrapped(stored.brief["title"]),
        f"{_fitted(table)}\n{wrapped(explained)}",
        *(_in_full(each, plan, stored) for each, plan in zip(scenarios, plans, strict=True)),
    ]
    return "\n\n".join(parts)


def _fitted(table: Sequence[Sequence[str]]) -> str:
    """With cells as wide as the terminal allows, so that few take a second line."""
    for widest in range(_WIDTH, _NARROWEST_CELL - 1, -1):
        text = columns(table, widest, right_from=len(_HEADINGS))
        if max(map(len, text.splitlines())) <= _WIDTH:
            break
    return text


def _scales(scenarios: Sequence[Scenario]) -> list[Scale]:
    """Totals if every scenario has a population, and otherwise one scale for all."""
    populations = [scenario.config["population"] for scenario in scenarios]
    options, voice = [row for each in scenarios for row in each.options], scenarios[0].voice
    return [Scale.of(voice, each if all(populations) else None, options) for each in populations]


def _row(scenario: Scenario, plan: notes.PlanInWords, scale: Scale) -> tuple[str, ...]:
    if not plan["figures"]:
        net_benefit = "none" if scenario.config["outcome_value"] else "no value given"
        return scenario.name, "nobody", "none", "nothing", net_benefit
    (treated,) = scale.counts([scenario.brief["numbers"]["treated_share"]])
    figures = [
        f"{number} {what}".removesuffix(" net benefit") for number, what, _ in plan["figures"]
    ]
    return (scenario.name, treated, *figures, "no value given")[: len(_HEADINGS)]


def _in_full(scenario: Scenario, plan: notes.PlanInWords, stored: Scenario) -> str:
    lead, _, counted = plan["headings"]
    lines = [
        wrapped(scenario.name),
        wrapped(plan["verdict"], "  "),
        *(wrapped(f"{number} {what} ({more})", "    ") for number, what, more in plan["figures"]),
        wrapped(f"{lead} ({counted[0].lower()}{counted[1:]}):", "  "),
        *(wrapped(f"{who}: gets {what} ({count})", "    - ") for who, what, count in plan["rows"]),
    ]
    if plan["status"] == "stop":
        why_not, *_, what_would_change = (answer for _, answer in scenario.brief["sections"])
        lines.append(wrapped(" ".join([*why_not, *what_would_change]), "  "))
    kept = {limit["name"] for limit in scenario.config["limits"]}
    for name in (limit["name"] for limit in stored.config["limits"] if limit["name"] not in kept):
        lines.append(wrapped(f"The stored limit “{name}” does not apply here.", "  "))
    cautions = scenario.brief["cautions"]
    if cautions and (scenario is stored or cautions != stored.brief["cautions"]):
        lines.append(wrapped(f"Caution: {' '.join(cautions)}", "  "))
    new = [message for message in scenario.warnings if message not in stored.warnings]
    return "\n".join([*lines, *(wrapped(f"New warning: {message}", "  ") for message in new)])
