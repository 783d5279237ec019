"""The prepared tables and the stacked predictions, as the estimator takes them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats, Integers, known_values, mean_of
from costrule.config.arms import Menu
from costrule.scores.doses import Borrowing, Dosing
from costrule.scores.study import Bounds, Response, Sample, Study, at_arm
from costrule.scores.waves import Pooling, WaveSizes
from costrule.views import notes
from costrule.views.doses import off_the_grid


def arm_of(arms: Table) -> Integers:
    """With two arms, the column `treated` says it all."""
    return arms["arm"] if "arm" in arms else arms["treated"].view(np.int8)


def sample_of(arms: Table, measures: Table) -> Sample:
    weight, cluster = measures["weight"], arms.columns.get("cluster")
    waves = WaveSizes(arms["wave"], weight, cluster) if "wave" in arms else None
    return measures.derived("sample", lambda: Sample(arm_of(arms), weight, cluster, waves))


def mean_names(prefix: str, arms: int) -> list[str]:
    """The columns of a function of the arm."""
    others = ["treated"] if arms == 2 else [f"arm{arm}" for arm in range(1, arms)]
    return [f"{prefix}_{arm}" for arm in ("control", *others)]


def effect_names(prefix: str, arms: int) -> list[str]:
    """The columns of an effect or a rule, which has none for the control."""
    return [prefix] if arms == 2 else mean_names(prefix, arms)[1:]


def mean_columns(prefix: str, means: np.ndarray) -> Columns:
    return dict(zip(mean_names(prefix, len(means)), means, strict=True))


def effect_columns(prefix: str, effects: Floats, rows: int | None = None) -> Columns:
    """`rows` spreads out a rule that is the same for everybody."""
    if rows is not None and effects.shape[1] != rows:
        effects = np.repeat(effects, rows, axis=1)
    return dict(zip(effect_names(prefix, len(effects) + 1), effects, strict=True))


def means_in(columns: Columns, prefix: str, arms: int) -> np.ndarray:
    return np.array([columns[name] for name in mean_names(prefix, arms)])


def chances_in(columns: Columns, arms: int) -> Floats:
    """The propensities, with a row for each arm."""
    if arms == 2:
        return np.array([1 - columns["propensity"], columns["propensity"]])
    return means_in(columns, "propensity", arms)


def effects_in(columns: Columns, prefix: str, arms: int) -> Floats:
    rows = [columns[name] for name in effect_names(prefix, arms)]
    return rows[0][None] if arms == 2 else np.array(rows)


def studies_of(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    menu: Menu | None = None,
    value: float | None = None,
) -> list[Study]:
    """One study per random split. Without a menu every arm is offered, at its measured cost.

    `value` is λ, where rules are to stop at what is not worth its cost.
    """
    if value:
        plain = studies_of(arms, measures, predictions, menu)
        return predictions.derived(
            (id(plain), value), lambda: [replace(each, hurdle=1 / value) for each in plain]
        )
    sample = sample_of(arms, measures)
    offered = np.array(menu["offered"] if menu else [True] * (sample.arms - 1))
    prices = np.array(menu["prices"]) if menu and menu["prices"] else None

    def study(columns: Columns) -> Study:
        propensity, possible = chances_in(columns, sample.arms), None
        if "possible_control" in columns:
            possible = means_in(columns, "possible", sample.arms)
            propensity = propensity * possible / np.sum(propensity * possible, axis=0)
        pooling = _pooling_in(columns, sample.arms)

        def response(role: str, price: Floats | None) -> Response:
            bounds = predictions.notes["bounds"][role]
            values = measures[role]
            return response_of(
                sample,
                propensity,
                columns,
                role,
                values,
                bounds,
                price,
                pooling,
                off_the_grid(arms),
            )

        cost, outcome = response("cost", prices), response("outcome", None)
        return Study(sample, propensity, cost, outcome, offered, possible=possible)

    key = id(sample), repr(menu)  # With a target, one run has samples of several weights.
    return predictions.derived(key, lambda: [study(split) for split in predictions.splits()])


def _pooling_in(columns: Columns, arms: int) -> Pooling | None:
    if "wave" not in columns:
        return None
    return Pooling(
        columns["wave"],
        effects_in(columns, "wave_precision", arms),
        means_in(columns, "wave_chance", arms),
        columns.get("wave_learned", np.zeros(len(columns["wave"]), bool)),
        effects_in(columns, "wave_supported", arms) > 0,
        columns.get("wave_noise", 1.0),
    )


def response_of(
    sample: Sample,
    chance: Floats,
    columns: Columns,
    role: str,
    values: Floats,
    bounds: Bounds | None,
    price: Floats | None = None,
    pooling: Pooling | None = None,
    dosing: Dosing | None = None,
) -> Response:
    """From one split's predictions. `chance` is that of each arm. Prices need any `dosing`."""
    if bounds and not np.isfinite(bounds).all():  # The logistic TMLE step needs both.
        bounds = None
    possible, has_gaps = chance > 0, f"{role}_seen_control" in columns
    seen = means_in(columns, f"{role}_seen", sample.arms) if has_gaps else 1.0
    chance = chance * seen if has_gaps else chance
    found = Response(
        sample.arm, values, means_in(columns, role, sample.arms), chance, bounds, price
    )
    if "dose_weight_control" in columns:
        weights = means_in(columns, "dose_weight", sample.arms)
        borrowing = Borrowing(
            weights / at_arm(seen, sample.arm) if isinstance(seen, np.ndarray) else weights,
            columns.get(f"{role}_beyond_the_dose", np.zeros(len(values))),
            dosing.price_of_the_amounts(price) - price[sample.arm]
            if dosing and price is not None
            else 0.0,
        )
        found = replace(found, borrowing=borrowing)
    if pooling is not None:
        if f"{role}_noise" in columns:  # A random cost is pooled by its own noise.
            relative = effects_in(columns, f"{role}_precision", sample.arms)
            pooling = replace(pooling, relative_precision=relative, noise=columns[f"{role}_noise"])
        usual = pooling.usual_chances * seen
        return replace(found, chance=usual, pooling=pooling, own_chance=chance)
    return found if possible.all() else found.within(possible)


def mean_per_person(table: Table, columns: Sequence[str]) -> Floats:
    """Each person's mean over the random splits, with a row for each column."""
    return np.array([mean_of([split[name] for split in table.splits()]) for name in columns], float)


def default_bounds(values: Floats) -> Bounds | None:
    """The bounds of a 0/1 column, or of a 0/1 outcome that was negated to be minimised."""
    known = known_values(values)
    for ends in ((0.0, 1.0), (-1.0, 0.0)):
        if np.all((known == ends[0]) | (known == ends[1])):
            return ends
    return None
