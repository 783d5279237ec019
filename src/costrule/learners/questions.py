"""A tree of questions as plain data, and where it leads each person.

A node asks about one covariate, by `at_most` or `among`, and has a `yes` and a `no` node. `missing`
names the branch for a missing value. A node with no `covariate` is a leaf.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.learners.features import Features

Node = dict[str, Any]


def answers(node: Node, values: Floats) -> Flags:
    yes = np.isin(values, node["among"]) if "among" in node else values <= node["at_most"]
    return np.where(np.isnan(values), node["missing"] == "yes", yes)


def leaves_of(
    root: Node, people: Features, rows: Integers | None = None
) -> Iterator[tuple[Node, Integers]]:
    """Each leaf, with those of `rows`, or of all people, who end in it."""
    columns = {spec.name: values for spec, values in zip(people.specs, people.values, strict=True)}
    waiting = [(root, np.arange(people.rows) if rows is None else rows)]
    while waiting:
        node, members = waiting.pop()
        if "covariate" not in node:
            yield node, members
            continue
        yes = answers(node, columns[node["covariate"]][members])
        waiting += [(node["no"], members[~yes]), (node["yes"], members[yes])]


def leaf_values(root: Node, people: Features, key: str) -> Floats:
    """What each person's leaf holds under a key, with the people along the last axis."""
    leaves = list(leaves_of(root, people))
    place = np.empty(people.rows, np.intp)
    for index, (_, members) in enumerate(leaves):
        place[members] = index
    return np.moveaxis(np.array([leaf[key] for leaf, _ in leaves], float), 0, -1)[..., place]
