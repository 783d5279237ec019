"""One simulated study with its analysis, by the product's own stages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from costrule.base.lazy import lazy
from costrule.config import checking
from costrule.policy.judged import Saved, request_of
from costrule.policy.scoring import Scored, Scorer
from costrule.readers.frames import read_frame
from costrule.readers.options import Reading
from costrule.readers.source import Source
from costrule.running.pipeline import Pipeline
from validation.simulation.sampling import true_nuisances
from validation.simulation.truth import Population

_WITHOUT_A_BUDGET = ("prepare", "stack", "models", "effects/", "xi", "tree")


def analysis(frame: pd.DataFrame, keys: Mapping[str, Any], saved: Saved = None) -> Pipeline:
    settings = checking.check(keys)
    return Pipeline(read_frame(frame, request_of(settings, saved)), settings, 1, saved)


@dataclass(frozen=True)
class Trial:
    frame: pd.DataFrame
    keys: Mapping[str, Any]
    truth: Population
    fresh: Population
    """Fewer people, for a deployed rule to be applied to."""

    @lazy
    def pipeline(self) -> Pipeline:
        return analysis(self.frame, self.keys)

    @lazy
    def saved(self) -> dict[str, Any]:
        return dict(self.pipeline["deploy/saved"]["rule"][0])

    @lazy
    def people(self) -> pd.DataFrame:
        """The fresh people, at the study's sites."""
        people = self.fresh.people.assign(**true_nuisances(self.fresh.design, self.fresh.columns))
        if "site" in self.frame:
            people["site"] = np.random.default_rng(0).choice(
                self.frame["site"].to_numpy(), len(people)
            )
        return people

    def source(self, scorer: Scorer, people: pd.DataFrame | None = None) -> Source:
        return read_frame(self.people if people is None else people, scorer.request(Reading()))

    def score(
        self, option: str, people: pd.DataFrame | None = None, total: float | None = None
    ) -> Scored:
        """What `Result.predict` gives."""
        scorer = Scorer.of(self.saved, option)
        return scorer.score(self.source(scorer, people), total=total)

    @lazy
    def scored(self) -> Scored:
        return self.score("rule")

    def with_budget(self, budget: float) -> "Trial":
        """The same study and the same fits."""
        other = replace(self, keys={**self.keys, "budget": budget})
        fitted = {n: t for n, t in self.pipeline.tables.items() if n.startswith(_WITHOUT_A_BUDGET)}
        other.pipeline.tables.update(fitted)
        return other
