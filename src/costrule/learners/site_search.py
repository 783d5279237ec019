"""Which covariates are sites."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers, known_values
from costrule.learners import tuning
from costrule.learners.features import Feature
from costrule.learners.sites import Sites, cells_of, level_codes, nested


@dataclass(frozen=True)
class Found:
    sites: list[str]
    one_arm: list[str]
    """Sites within which the arm never varies. They cannot be told from the treatment."""


def find_sites(
    covariates: Mapping[str, Floats],
    specs: Sequence[Feature],
    arm: Integers,
    cluster: Integers | None,
    measures: Sequence[Floats],
    randomised: bool,
    numbers: Collection[str] = (),
) -> Found:
    """A number counts as a site's code if its values repeat, and neighbouring ones are unalike."""
    sites: dict[str, Integers] = {}
    one_arm, signals = [], None
    for spec in specs:
        values = covariates[spec.name]
        if spec.name in numbers:
            continue
        if not spec.content or spec.two_valued or not (spec.categorical or _repeats(values)):
            continue
        codes = level_codes(values)
        count = int(codes.max()) + 1
        whole = cluster is not None and nested(codes, cluster)
        if count < (3 if whole else tuning.LEAST_SITES):
            continue
        named = spec.categorical or (whole and cluster is not None and nested(cluster, codes))
        if nested(codes, arm):
            one_arm += [spec.name] if spec.categorical and count <= len(codes) / 2 else []
            continue
        signals = signals or [[ranks(v) for v in measures], _arm_signals(arm)]
        if not named and _within(codes, arm > 0) < tuning.LEAST_VARIANCE_WITHIN:
            continue  # A number that belongs to a group which was assigned as one.
        cells = cells_of(codes, cluster)
        measured, assigned = (
            max(_unevenness(*_by_cell(codes, v, cells), ordered=not named) for v in group)
            for group in signals
        )
        if randomised:
            needed = measured > tuning.SITE_EVIDENCE
        else:
            needed = max(measured, assigned, (measured + assigned) / 2**0.5) > tuning.SITE_EVIDENCE
            needed |= (
                named
                and (len(codes) if cells is None else int(cells.max()))
                >= tuning.CHEAP_SITE_SIZE * count
            )
        # A count or a reading differs from level to level too. It is a site only if it confounds.
        if needed and (
            named or min(measured, assigned) > tuning.SITE_EVIDENCE or not _tapers(codes)
        ):
            sites[spec.name] = codes
    finest: list[str] = []
    for name in sorted(sites, key=lambda name: -sites[name].max()):
        if not any(nested(sites[other], sites[name]) for other in finest):
            finest.append(name)
    return Found(finest, one_arm)


def with_strata(
    sites: Mapping[str, Integers],
    name: str,
    strata: Integers,
    cluster: Integers | None,
    outcome: Floats,
) -> list[str]:
    """The names of the sites, with the strata if a stratum's other members predict the outcome."""
    if any(nested(codes, strata) for codes in sites.values()):
        return list(sites)
    ranked = ranks(outcome)
    left = ranked - Sites([strata], [cells_of(strata, cluster)]).intercepts(ranked)
    if np.nanvar(left) >= np.nanvar(ranked):
        return list(sites)
    return [name, *(other for other, codes in sites.items() if not nested(strata, codes))]


def _repeats(values: Floats) -> bool:
    """Whether a value has three people or more on average, judged by the pairs among some rows.

    In a large study a rounded measurement does too, so very many fractions do not count.
    """
    tried = values[:: 1 + len(values) // tuning.ROWS_TRIED_FOR_SITES]
    counts = np.unique(tried[~np.isnan(tried)], return_counts=True)[1]
    matches = np.sum(counts * (counts - 1)) - counts.max() * (counts.max() - 1)
    most = tuning.MOST_FRACTIONS if np.any(tried % 1 > 0) else np.inf
    return bool(matches / len(tried) ** 2 >= max(2 / len(values), 1 / most))


def _tapers(codes: Integers) -> bool:
    """Whether a level's size follows from its neighbours', as a measurement's does."""
    sizes = np.log(np.bincount(codes))
    around = np.convolve(sizes, [1, 1, 0, 1, 1], "valid")
    if len(around) < tuning.LEAST_SITES or not np.ptp(around) or not np.ptp(sizes[2:-2]):
        return False
    return bool(np.corrcoef(sizes[2:-2], around)[0, 1] > tuning.TAPERING)


def _within(codes: Integers, flags: Flags) -> float:
    """The share of their variance that lies within levels."""
    means = np.bincount(codes, flags) / np.bincount(codes)
    return float(np.mean((flags - means[codes]) ** 2) / np.var(flags))


def _by_cell(codes: Integers, values: Floats, cells: Integers | None) -> tuple[Integers, Floats]:
    """A cluster's people count as one."""
    if cells is None:
        return codes, values
    level = np.empty(int(cells.max()) + 1, codes.dtype)
    known = np.bincount(cells, ~np.isnan(values))
    level[cells] = codes
    return level, np.bincount(cells, np.nan_to_num(values)) / np.where(known > 0, known, np.nan)


def ranks(values: Floats) -> Floats:
    """Between 0 and 1, so that a skewed column shows no pattern by one large value."""
    known = known_values(values)
    ordered = np.sort(known[:: 1 + len(known) // tuning.ROWS_TRIED_FOR_SITES])
    middle = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
    return np.where(np.isnan(values), np.nan, middle / (2 * len(ordered) or 1))


def _arm_signals(arm: Integers) -> list[Floats]:
    return [1.0 * (arm == each) for each in range(1 if arm.max() == 1 else int(arm.max()) + 1)]


def _unevenness(codes: Integers, values: Floats, ordered: bool) -> float:
    """How far the levels' means differ beyond chance, as a z score.

    For an `ordered` column each level is set against its two neighbours, so that a trend counts for
    nothing, and no single level may count for much, so that a step does not either.
    """
    if not (known := ~np.isnan(values)).all():
        codes, values = codes[known], values[known]
    size, total = np.bincount(codes), np.bincount(codes, values)
    if not size.all():
        size, total = size[size > 0], total[size > 0]
    mean, freedom = total / size, len(values) - len(size)
    if freedom < 20 or len(size) < 3:
        return 0.0
    noise = float(values @ values - mean @ total) / freedom  # The values lie between 0 and 1.
    if noise <= 1e-12:
        return 0.0
    if ordered:
        gaps = mean[1:-1] - (mean[:-2] + mean[2:]) / 2
        squares = gaps**2 / (1 / size[1:-1] + (1 / size[:-2] + 1 / size[2:]) / 4)
        squares, dependence = np.minimum(squares / noise, 9), 2
    else:
        squares, dependence = size * (mean - values.mean()) ** 2 / noise, 1
    spread = np.sqrt(2 * dependence / len(squares) + 2 / freedom)
    return float(np.log(max(squares.mean(), 1e-9)) / spread)
