"""A simulated study's analysis by the product's own stages, and new people to apply it to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from costrule.config import checking
from costrule.policy.judged import Saved, request_of
from costrule.readers.frames import read_frame
from costrule.running.pipeline import Pipeline
from validation.simulation.sampling import true_nuisances
from validation.simulation.truth import Population


def analysis(frame: pd.DataFrame, keys: Mapping[str, Any], saved: Saved = None) -> Pipeline:
    settings = checking.check(keys)
    return Pipeline(read_frame(frame, request_of(settings, saved)), settings, 1, saved)


def new_people(population: Population, study: pd.DataFrame) -> pd.DataFrame:
    """Return the population as a list, with any guideline's column, and at the study's sites."""
    people = population.people.assign(**true_nuisances(population.design, population.columns))
    if "site" in study:
        people["site"] = np.random.default_rng(0).choice(study["site"].to_numpy(), len(people))
    return people


@dataclass(frozen=True)
class Trial:
    frame: pd.DataFrame
    keys: Mapping[str, Any]
    truth: Population
    fresh: Population
    """Fewer people, for a deployed rule to be applied to."""

    @property
    def people(self) -> pd.DataFrame:
        return new_people(self.fresh, self.frame)
