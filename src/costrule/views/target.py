"""The table of a target's people, as the learners take it.

Beside the covariates it has *marks*: whom each limit covers, and what each guideline, ranking or
judged rule says of a person. The study's people have the same marks, in a table of their own.
"""

from collections.abc import Sequence

from costrule.artifacts.table import Columns, Table
from costrule.learners.features import Feature, Features
from costrule.views import notes

COVARIATE, MARK, PREDICTION = "covariate:", "mark:", "prediction:"
"""The starts of its columns' names. They keep a user's names apart from ours."""


def prefixed(prefix: str, columns: Columns) -> Columns:
    return {prefix + name: values for name, values in columns.items()}


def columns_under(prefix: str, target: Table[notes.TargetPeople]) -> Columns:
    """The columns of one kind, by their own names."""
    pairs = target.columns.items()
    return {name.removeprefix(prefix): own for name, own in pairs if name.startswith(prefix)}


def shared_specs(study: Features, target: Table[notes.TargetPeople]) -> list[Feature]:
    """The study's covariates that the target has too."""
    return [spec for spec in study.specs if spec.name in target.notes["covariates"]]


def target_features(specs: Sequence[Feature], target: Table[notes.TargetPeople]) -> Features:
    return Features(specs, [target[COVARIATE + spec.name] for spec in specs], len(target))
