"""The terms of a regression of the scores on a few signals of each person.

A signal is something that an option can act on, such as the models' δY, a guideline or a ranking.
It has a row for each treatment, or one row for all of them, and a column for each person.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from costrule.allocate.priority import priority
from costrule.base.arrays import Floats
from costrule.base.parts import Part
from costrule.expected.lines import Line

Signals = Mapping[str, Floats]


class Term(Part):
    shape: Literal["plain", "by_arm", "common", "specific", "curve"]
    """How the signal becomes features, each of which has a coefficient.

    - `plain` is the signal itself, and `by_arm` the same with a feature for each treatment.
    - `common` is its mean over the treatments, and `specific` what each treatment adds to that.
    - `curve` has a ramp from 0 to 1 between each two `edges`, so it is linear between them.
    """
    signals: list[str] = []
    """With none, the signal is 1. A second one is the benefit that the `line` takes."""
    line: Line | None = None
    knots: list[float] = []
    """If there are any, the signal is replaced by its priority among them."""
    edges: list[float] = []
    scale: list[float] = []
    """If given, each treatment's features are multiplied by its entry."""

    def size(self, arms: int) -> int:
        """The number of its features, for so many treatments."""
        return {"by_arm": arms, "curve": len(self.edges) - 1}.get(self.shape, 1)

    def signal(self, signals: Signals) -> Floats:
        if not self.signals:
            return np.ones((1, 1))
        values, *benefit = (signals[name] for name in self.signals)
        if self.line:
            values = self.line.at(values, *benefit)
        return priority(values, self.knots) if self.knots else values

    def fill(self, features: Floats, signals: Signals) -> None:
        """Write its features into an array by feature, treatment and person."""
        values = self.signal(signals)
        if self.shape == "curve":
            edges = np.array(self.edges)[:, None, None]
            np.subtract(values, edges[:-1], out=features)
            features /= np.diff(edges, axis=0)
            np.clip(features, 0, 1, out=features)
        elif self.shape == "by_arm":
            features[:] = np.eye(len(features))[:, :, None] * values
        elif self.shape == "plain":
            features[:] = values
        else:
            common = values.mean(axis=0)
            features[:] = common if self.shape == "common" else values - common
        if self.scale:
            features *= np.c_[self.scale]
