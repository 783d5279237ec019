"""What the study shows beyond chance. The advice does not wait for this, but the words do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

from costrule.config.arms import everybody_in
from costrule.policy.tuning import DETECTABLE
from costrule.results.prospects import Row

_MOST_COVARIATES = 10


@dataclass(frozen=True)
class Shown:
    summary: Row
    options: Mapping[str, Row]
    lead: Row
    """The rule's expected gain over a lottery, with the measured error and `ci_upper`."""
    net_lead: Sequence[float] | None
    """Its lead in net benefit, with the limits, where a value makes the two spend differently."""
    level: float
    arms: list[str]

    @property
    def treatments(self) -> dict[str, Row]:
        """By arm, the option of giving it to everybody."""
        return {self.arms[arm]: self.options[n] for n, arm in everybody_in(self.arms).items()}

    @property
    def has_lottery(self) -> bool:
        return bool(self.options["random"].get("identified", True))

    @property
    def ranking_beats_chance(self) -> bool:
        return bool(self.summary["targeting_p_value"] < 1 - self.level)

    @property
    def targets(self) -> bool:
        """Whether choosing whom to treat is shown to add something, by a rule that treats some."""
        rule = self.options["rule"]
        if not self.has_lottery:
            return self.ranking_beats_chance and rule["treated_share"] > 0
        value, low, _ = self.net_lead or (
            self.lead[n] for n in ("estimate", "ci_lower", "ci_upper")
        )
        # Over all budgets the ranking beats chance, and at this one it leads by half an error.
        probably = self.ranking_beats_chance and value > (value - low) / 4
        helps = (
            rule["treated_share"] > 0
            and rule.get("expected_net_benefit", rule["expected_gain"]) > 0
        )
        return bool((low > 0 or probably) and helps and not self.same_as_lottery)

    @property
    def same_as_lottery(self) -> bool:
        """Whether the rule and the lottery gain the same, but for rounding."""
        width = self.lead["learned_upper"] - self.lead["ci_lower"]
        return bool(width <= 1e-6 * self.options["rule"]["gain_std_error"])

    def study_to_detect(self, size: float, std_error: float) -> int:
        """Roughly how many people, like these, would show a true gain of that size."""
        people = self.summary["n"] * (DETECTABLE * std_error / size) ** 2
        return int(round(people, 1 - math.floor(math.log10(people))))


def important(rows: Sequence[Row], level: float) -> list[Row]:
    """The covariates whose loss can be told from noise, given how many there are."""
    bar = NormalDist().inv_cdf(1 - (1 - level) / max(len(rows), 2))
    return [row for row in rows if row["gain_lost"] > bar * row["std_error"] > 0][:_MOST_COVARIATES]
