"""A model's values with one covariate hidden, which means held at its typical values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.learners.features import Feature, Features

_MOST_LEVELS, _CELLS_AT_A_TIME = 3, 2_000_000

Typical = list[tuple[float, float]]
"""A few values of a covariate, each with its weight."""


def typical_values(spec: Feature, profile: Mapping[str, Any] | None) -> Typical:
    """A number's quartiles, both values of a flag, or a category's commonest levels."""
    if spec.categorical:
        shares = [*spec.shares[:_MOST_LEVELS]] or [1.0]
        shares += [1 - shares[0]] * (len(shares) == 1 and spec.high == 1)
        return [(float(code), share / sum(shares)) for code, share in enumerate(shares)]
    if spec.two_valued:
        high = (spec.center - spec.low) / (spec.high - spec.low or 1.0)
        return [(spec.low, 1 - high), (spec.high, high)]
    points = spec.center + spec.scale * np.array([-0.67, 0.67])
    if profile and len(profile["points"]) > 1:
        at = np.searchsorted(profile["shares"], [0.24, 0.74]).clip(max=len(profile["points"]) - 1)
        points = np.array(profile["points"])[at]
    return [(float(point), 0.5) for point in points]


def hidden_in_turn(
    people: Features,
    typical: Mapping[int, Typical],
    predict: Callable[[Features, Integers], Sequence[Floats]],
) -> Iterator[tuple[int, Floats]]:
    """For each covariate in `typical`, by its place: the mean of the predictions at those values.

    `predict` gets copies of the people, and which person each copy is. Many go in one call, since
    a call takes long for a model of many covariates.
    """
    places, cells = list(typical), _MOST_LEVELS * people.rows * len(people.specs)
    step = max(_CELLS_AT_A_TIME // (cells or 1), 1)
    for some in (places[start : start + step] for start in range(0, len(places), step)):
        copies = [(place, *each) for place in some for each in typical[place]]
        person = np.tile(np.arange(people.rows), len(copies))
        values = [each[person] for each in people.values]
        for index, (place, value, _) in enumerate(copies):
            values[place][index * people.rows : (index + 1) * people.rows] = value
        found = np.array(predict(Features(people.specs, values, len(person)), person))
        found = found.reshape(*found.shape[:-1], len(copies), people.rows)
        for own in some:
            yield own, np.array([weight * (place == own) for place, _, weight in copies]) @ found
