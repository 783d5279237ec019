"""Signs that a table with no `wave` holds several studies, one under the other."""

from collections.abc import Iterator

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats, Integers
from costrule.base.errors import InputError
from costrule.config import settings
from costrule.diagnostics import tuning
from costrule.diagnostics.chances import differs_between_arms
from costrule.diagnostics.drawing import Drawn
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.odds import draws_of
from costrule.readers import labels
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Source
from costrule.readers.waves import LIKE_A_WAVE, listed_columns
from costrule.views.studies import chances_in

_SET_WAVE = (
    "Set wave to the column that says which study or year each row is from, or give data as a "
    "list with a file for each."
)


def about_stacking(
    source: Source, keys: settings.Columns, drawn: Drawn, measures: Columns
) -> Iterator[Finding]:
    """Refuse a trial that is stacked on a scored list, and warn of weaker signs of waves."""
    arm = drawn.arm
    is_fixed = any(name.startswith("propensity") for name in measures)
    shares = np.bincount(arm)[:, None] / len(arm) * np.ones(len(arm))
    chances = chances_in(measures, len(shares)) if is_fixed else shares
    yield from _unused_list(source, keys, drawn, chances)
    allowed_for = [keys.treatment, keys.outcome, keys.cost, keys.strata, keys.cluster]
    named = [*filter(None, [*allowed_for, keys.follow_up]), *(() if is_fixed else keys.covariates)]
    draws, rows = draws_of(arm, chances, measures["weight"], drawn.units)
    columns = {name: codes[rows] for name, codes in _like_waves(source, named)}
    for name, p_value in draws.uneven_columns(columns).items():
        message = (
            f"{differs_between_arms(name, keys.treatment, p_value)} It seems to tell studies or "
            "years apart, and a difference between those may pass for the treatment's effect."
        )
        yield finding("stacked", p_value, message, f"If it does, set wave: {name!r}.")


def _unused_list(
    source: Source, keys: settings.Columns, drawn: Drawn, chances: Floats
) -> Iterator[Finding]:
    """Look for a list's chances that explain who was treated better than the config's do.

    In an observational study any good predictor does that, so there it only gets a warning.
    """
    columns = {
        key: names
        for key, names in listed_columns(source).items()
        if not source.same(names[0], *keys.covariates)
    }
    if not (names := columns.get("") or next(iter(columns.values()), [])):
        return
    try:
        listed = parse_numbers(source, name := names[0]).values
    except InputError:  # A column that nobody asked for must not stop the run.
        return
    is_listed = (listed >= 0) & (listed <= 1)
    if not len(rows := drawn.units[is_listed[drawn.units]]):
        return
    # A column `probability.ARM` is tried for every arm, so that its spelling does not matter.
    events = [(drawn.arm > 0, 1 - chances[0])]
    events += [(drawn.arm == each, own) for each, own in enumerate(chances) if "" not in columns]
    evidence = max(
        _log_likelihood(happened[rows], listed[rows]) - _log_likelihood(happened[rows], own[rows])
        for happened, own in events
    )
    if evidence < -np.log(tuning.FALSE_ALARM):
        return
    if keys.randomized and is_listed.mean() < tuning.MOST_LISTED_IF_STACKED:
        raise InputError(
            f"{is_listed.sum():,} of the {len(listed):,} rows were drawn by the chances in "
            f"{name!r}, as on a scored list, and the others have none. So the table holds several "
            f"studies, which cannot be analysed as one.\n{_SET_WAVE}"
        )
    message = f"The arms follow the chances in {name!r}, which the analysis did not use."
    remedy = (
        "If the table is one scored list, give its chances as propensity. Otherwise it holds "
        f"several studies. {_SET_WAVE}"
    )
    yield finding("stacked", evidence, message, remedy)


def _log_likelihood(happened: np.ndarray, chance: Floats) -> float:
    least = tuning.LEAST_LISTED_CHANCE
    return float(np.log(np.maximum(np.where(happened, chance, 1 - chance), least)).sum())


def _like_waves(source: Source, named: list[str]) -> Iterator[tuple[str, Floats]]:
    for name in filter(LIKE_A_WAVE.match, source.columns):
        if source.same(name, *named):
            continue
        try:
            codes: Integers = labels.distinct(source, name).codes
        except InputError:
            continue
        yield name, codes.astype(float)
