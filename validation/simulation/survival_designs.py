"""Designs with censoring that depends on the arm and the covariates.

Hazards change at time 2, each in its own way, so they are not proportional. The horizon is 5.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, expit
from validation.simulation.design import Design, Mean, People, normals

HORIZON, _CHANGE = 5.0, 2.0


@dataclass(frozen=True)
class Lives:
    early: Mean
    late: Mean
    """The logs of the event's hazard."""
    leaving: Mean
    """The log of the censoring's Weibull rate."""
    outcome: str = "time"
    """Or `risk`, or `accrued`: time weighted by its quality."""

    def _time_and_risk(self, t: Any, w: People) -> tuple[Floats, Floats]:
        early, late = np.exp(self.early(t, w)), np.exp(self.late(t, w))
        first, second = np.exp(-early * _CHANGE), np.exp(-late * (HORIZON - _CHANGE))
        return (1 - first) / early + first * (1 - second) / late, 1 - first * second

    @staticmethod
    def _cost(t: Any, w: People, time: Floats, event: Floats) -> Floats:
        """A fee at the start, a yearly rate, and care at the end of life."""
        return 1.0 * np.greater(t, 0) + (0.4 + 0.5 * t * expit(w["w3"])) * time + 0.5 * event

    def _benefit(self, t: Any, w: People, time: Floats, event: Floats) -> Floats:
        quality = expit(1 - 0.5 * w["w1"] + 0.2 * t)
        return {"time": time, "risk": -event, "accrued": quality * time}[self.outcome]

    def cost(self, t: Any, w: People) -> Floats:
        return self._cost(t, w, *self._time_and_risk(t, w))

    def benefit(self, t: Any, w: People) -> Floats:
        return self._benefit(t, w, *self._time_and_risk(t, w))

    def seen(self, generator: np.random.Generator, t: Floats, w: People) -> People:
        """The columns that a study would have."""
        first, second = (
            generator.exponential(np.exp(-own(t, w))) for own in (self.early, self.late)
        )
        life = np.where(first < _CHANGE, first, _CHANGE + second)
        left = generator.weibull(1.5, len(t)) * np.exp(-self.leaving(t, w))
        time, event = np.minimum(life, left), 1.0 * (life <= left)
        so_far = np.minimum(time, HORIZON), event * (time <= HORIZON)
        noise = generator.gamma(6, 1 / 6, (2, len(t)))
        cost = self._cost(t, w, *so_far) * noise[0]
        benefit = self._benefit(t, w, *so_far) * noise[1]
        return {"c": cost, "y": benefit, "time": time, "event": event}


def _design(
    description: str,
    lives: Lives,
    propensity: Callable[[People], Floats] | None = None,
    arms: int = 2,
    covariates: int = 5,
) -> Design:
    keys: dict[str, Any] = {"follow_up": "time", "event": "event", "horizon": HORIZON}
    outcomes: dict[str, dict[str, Any]] = {
        "time": {"outcome": "time", "accrued": ["c"]},
        "risk": {"outcome": "event", "accrued": ["c"], "minimize": True},
        "accrued": {"accrued": ["c", "y"]},
    }
    keys |= outcomes[lives.outcome]

    def even(w: People) -> Floats:
        return np.full((arms, len(w["w1"])), 1 / arms)[1 if arms == 2 else slice(None)]

    def draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
        return lives.cost(t, w), lives.benefit(t, w)

    keys |= {} if propensity else {"propensity": dict.fromkeys(range(arms), 1 / arms)}
    parts = (normals, propensity or even, lives.cost, lives.benefit, draw)
    return Design(description, covariates, *parts, 0.7, 0.0, keys, arms=arms, seen=lives.seen)


def _lives(leaving: float, outcome: str) -> Lives:
    return Lives(
        lambda t, w: -1.7 + 0.6 * w["w1"] + t * (0.1 - 0.5 * w["w2"]),
        lambda t, w: -1.5 + 0.2 * w["w1"] + 0.4 * w["w4"] - t * (0.7 + 0.5 * w["w2"]),
        lambda t, w: leaving + 0.25 * t + 0.3 * np.tanh(w["w1"]) - 0.3 * t * (w["w2"] > 0),
        outcome,
    )


def random_survival(generator: np.random.Generator) -> tuple[Design, dict[str, str]]:
    """The shape and strength of the effect, the censoring, the confounding and the width vary."""
    levels = {
        "effect": ("linear", "step", "curved", "product"),
        "signal": ("weak", "strong"),
        "censoring": ("light", "heavy"),
        "assigned": ("at random", "by covariates"),
        "covariates": ("5", "10", "20"),
    }
    own = {name: str(generator.choice(values)) for name, values in levels.items()}
    names = [f"w{index + 1}" for index in generator.permutation(int(own["covariates"]))]
    prognosis, odds, loss = generator.normal(0, [[0.35], [0.35], [0.12]], (3, 4))
    size, fading = (0.35 if own["signal"] == "weak" else 0.7), generator.uniform(0.3, 1.5)

    def index(weights: Floats, w: People) -> Floats:
        return np.tanh(weights @ np.array([w[name] for name in names[1:5]]) / 1.5) * 1.5

    def effect(w: People) -> Floats:
        a, b = w[names[0]], w[names[1]]
        shapes = {
            "linear": 0.8 * a + 0.6 * b,
            "step": np.sign(a - 0.3),
            "curved": 1.4 * np.cos(1.5 * a),
        }
        return -0.3 - size * shapes.get(own["effect"], np.clip(a * b + 0.5 * a, -3, 3))

    lives = Lives(
        lambda t, w: -1.7 + index(prognosis, w) + t * effect(w),
        lambda t, w: -1.5 + fading * (index(prognosis, w) + t * effect(w)),
        lambda t, w: (-2.3 if own["censoring"] == "light" else -1.6) + 0.1 * t + index(loss, w),
    )
    propensity = None if own["assigned"] == "at random" else lambda w: expit(index(odds, w))
    return _design("A random study of survival.", lives, propensity, 2, len(names)), own


SURVIVAL_DESIGNS = {
    "censored_time": _design("Time alive, with a fifth censored.", _lives(-2.25, "time")),
    "censored_risk": _design(
        "The risk of death, with two in five censored, and confounding.",
        _lives(-1.58, "risk"),
        lambda w: expit(0.6 * w["w1"] - 0.4 * w["w3"]),
    ),
}
