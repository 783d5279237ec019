"""`method: paper`: steps 2 to 4 as they are printed, wherever the default does otherwise.

The steps that both methods share are in `steps/`. `config/methods.py` has how step 1 differs.
"""

from typing import ClassVar

import numpy as np

from costrule.allocate.floor import Floor
from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.inference import tuning
from costrule.inference.errors.perturbation import Frontier
from costrule.inference.splits.split import Split
from costrule.inference.steps.fluctuation import fluctuated
from costrule.inference.steps.step2b_floor import floor_levels
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.inference.steps.step2c_calibration import Calibrated, nearest_root
from costrule.inference.steps.step3_references import Reference
from costrule.inference.steps.step4_gain import Gain
from costrule.scores.study import Budget, Response, Sample, over_arms


def printed_floor(sample: Sample, extra_cost: Floats) -> Floor:
    """Step 2b. Under Condition A4 every extra cost is positive, and this floor changes none."""
    mean = sample.means(extra_cost)
    sizes = np.where(mean > 0, mean, sample.means(np.abs(extra_cost)))
    return Floor(floor_levels(sizes, tuning.FLOOR_SHARE, extra_cost), soft=False)


class PaperRanking(Ranking):
    def mass(self, extra_cost: Floats) -> Floats:
        """Step 2b. Each person takes up their modelled extra cost in the queue."""
        return printed_floor(self.study.sample, extra_cost).divisor(extra_cost)


def printed_cut(ranking: Ranking, budget: Budget) -> Calibrated:
    """Step 2c. k_n solves the equation only if the modelled spend binds, τ_n(κ) > 0."""
    queue, room = ranking.queue, max(budget.room, 0.0)
    near = room / queue.total_cost
    modelled = Calibrated(min(near, 1.0), budget.limit)
    if queue.threshold(modelled.share) == 0:
        return modelled
    if not near and np.any((ranking.study.cost.effect[0] <= 0) & (queue.score > 0)):
        near = 1.0  # Treating nobody is a root too, but passes over those who benefit for free.
    root = nearest_root(queue.cuts, ranking.spend_served, room, near)
    if root is None:
        return modelled
    return Calibrated(root, root * queue.total_cost + budget.committed)


class PaperSplit(Split):
    ranking_type: ClassVar[type[Ranking]] = PaperRanking
    has_wald_intervals: ClassVar[bool] = True
    cuts_at_the_estimate: ClassVar[bool] = False

    @staticmethod
    def floor(sample: Sample, extra_cost: Floats, known: bool) -> Floor:
        return printed_floor(sample, extra_cost)

    @lazy
    def saving(self) -> float:
        """Nobody's saving pays for anybody else."""
        return 0.0

    def cut(self, budget: Budget) -> Calibrated:
        return printed_cut(self.ranking, budget)

    def price(self, budget: Budget, cut: float) -> float:
        """Step 2d. The τ of the influence function is the threshold itself."""
        return self.ranking.queue.threshold(cut)

    @lazy
    def targeted_cost(self) -> Response:
        """Step 3a. The lottery's cost model is targeted at the mean extra cost E[ΔC]."""
        study = self.study
        return fluctuated(study.sample, study.cost, study.offered[:, None].astype(float))

    def gain(self, rule: Floats, reference: Reference, may_skip_tmle: bool = False) -> Gain:
        """Step 4. ψ_n = Pn[(ρ − ρ^R) Δ̂Y], after a regression on the clever covariate."""
        sample, difference = self.study.sample, rule - reference.rule
        outcome = fluctuated(sample, self.study.outcome, difference)
        return Gain(sample.mean(over_arms(difference, outcome.effect)), outcome)

    @lazy
    def frontier(self) -> Frontier | None:
        """Step 4c. The errors come from the influence function alone."""
        return None

    def refitted_rule(self, budget: Budget) -> Floats | None:
        """Step 4c. No rule that is refitted on all rows enters them."""
        return None
