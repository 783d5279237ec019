"""Which doses lie outside the amounts that people got, and what the others' intervals assume."""

from collections.abc import Iterator, Sequence

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import listing
from costrule.base.phrases import number, percent
from costrule.config import settings
from costrule.diagnostics import cells, tuning
from costrule.diagnostics.drawing import Drawn
from costrule.diagnostics.finding import Finding, finding
from costrule.learners import shrinkage
from costrule.learners.features import Features
from costrule.readers.names import dose_name
from costrule.readers.source import Source
from costrule.scores.doses import Dosing
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.studies import mean_columns, means_in

_MOST_ROWS_FOR_THE_USUAL_AMOUNT = 20_000


def within_the_amounts(
    dosing: Dosing,
    keys: settings.Columns,
    covariates: Table[notes.Covariates],
    drawn: Drawn,
    measures: Columns,
) -> tuple[Columns, list[Finding]]:
    """The measures with who may get each dose, if that is not everybody, and what to say of it."""
    findings = [*_beyond_everybody(dosing, keys), *_between_the_amounts(dosing, keys.treatment)]
    findings += _in_a_wide_gap(dosing)
    if drawn.waves or (dosing.is_on_the_grid and keys.propensity is not None):
        return measures, findings  # The design says who could get what.
    by_level = np.ones((len(dosing.doses), len(drawn.arm)), bool)
    if "possible_control" in measures:
        by_level = means_in(measures, "possible", len(dosing.doses))
    possible, names = _within_reach_of_the_like(
        dosing, by_level, features_of(covariates), drawn.units
    )
    shares = np.mean(by_level & ~possible, axis=1)
    if shares[0]:
        findings.append(_far_from_the_control(dosing, float(shares[0]), names[0]))
    if not shares[1:].any():
        return measures, findings
    # To bar the control would force a dose on people. And everybody needs some arm.
    possible[0] = by_level[0]
    possible |= by_level & ~possible.any(axis=0)
    doses_by_share: dict[str, list[str]] = {}
    for arm in np.flatnonzero(shares[1:]) + 1:
        doses_by_share.setdefault(percent(shares[arm]), []).append(dose_name(dosing.doses[arm]))
    parts = [
        f"{share} of people are not offered a dose of {_either(doses)}."
        for share, doses in doses_by_share.items()
    ]
    going_by = list(dict.fromkeys(name for by_dose in names[1:] for name in by_dose))
    message = (
        "A dose is not offered to people if nobody like them got so much, or so little, going by "
        f"{_either(going_by[:3])}. {' '.join(parts)}"
    )
    findings.append(finding("dose_not_for_all", shares[1:].max(), message))
    if not possible[drawn.arm, np.arange(len(drawn.arm))].all():  # Fixed chances fit no such row.
        measures = {n: values for n, values in measures.items() if not n.startswith("propensity")}
    return measures | mean_columns("possible", possible), findings


def odd_amounts(source: Source, name: str, dosing: Dosing) -> Iterator[Finding]:
    """A code for missing, or a slip in typing, would pass for a very small or large amount."""
    if not dosing.is_within_reach.all():
        treated = np.where(dosing.is_control, np.nan, dosing.amount)
        yield from cells.about_a_measure(
            source, name, "amount", treated, np.zeros(len(treated), int)
        )


def _far_from_the_control(dosing: Dosing, share: float, names: Sequence[str]) -> Finding:
    message = (
        f"For {percent(share)} of people, going by {_either(names[:3])}, nobody like them got an "
        f"amount near the control's, {dose_name(dosing.doses[0])}. Their gains against it rest on "
        "the models, and the intervals do not allow for that."
    )
    remedy = "Make the control a dose that all kinds of people got, or leave those people out."
    is_serious = share > tuning.MOST_WITH_A_RARE_ARM
    return finding("far_from_the_control", share, message, remedy if is_serious else None)


def _beyond_everybody(dosing: Dosing, keys: settings.Columns) -> Iterator[Finding]:
    if beyond := [dose_name(dose) for dose in keys.doses or () if dose not in dosing.doses]:
        message = (
            f"The {'dose' if len(beyond) == 1 else 'doses'} {listing(beyond, most=8)} "
            f"{'is' if len(beyond) == 1 else 'are'} not offered. The amounts in {keys.treatment!r} "
            f"run from {number(dosing.amount.min())} to {number(dosing.amount.max())}, and too "
            "few people got so much, or so little."
        )
        remedy = "List a dose among those amounts. Only a new study can say what others do."
        yield finding("dose_not_offered", len(beyond), message, remedy)


def _between_the_amounts(dosing: Dosing, name: str) -> Iterator[Finding]:
    if not dosing.is_on_the_grid:
        message = (
            f"{assumed_shape(dosing)} Where an arm's people are counted or compared, they are "
            f"those whose {name!r} is near its dose."
        )
        yield finding("dose_curve", len(dosing.knots), message)


def _in_a_wide_gap(dosing: Dosing) -> Iterator[Finding]:
    """An effect can do anything across a wide gap, and most of all just above no treatment."""
    widest = tuning.WIDEST_GAP_IN_THE_AMOUNTS * (dosing.reach[1] - dosing.reach[0])
    doses_by_gap: dict[tuple[float, float], list[str]] = {}
    for dose in () if dosing.is_on_the_grid else dosing.doses:
        low, high = dosing.gap_around(dose)
        if high - low > widest:
            doses_by_gap.setdefault((low, high), []).append(dose_name(dose))
    for (low, high), doses in doses_by_gap.items():
        message = (
            f"Hardly anybody in the study got an amount between {number(low)} and {number(high)}. "
            f"What a dose of {_either(doses)} does is read off a curve across that gap, and may be "
            "far outside its interval."
        )
        remedy = "Offer only doses near the amounts that were given, or try the others in a study."
        yield finding("dose_in_a_gap", len(doses), message, remedy)


def assumed_shape(dosing: Dosing) -> str:
    """What the intervals take for granted about the curve of the effect against the dose."""
    if dosing.is_on_the_grid:
        return (
            "The study gave these very doses, and each is measured on those who got it. So the "
            "intervals assume nothing of the curve's shape. A smooth curve only helps to choose "
            "who gets which."
        )
    knots = f"a cubic spline with {len(dosing.knots)} knots"
    if not dosing.has_a_knot_at_each_amount:
        return (
            "The study gave other amounts than the doses, so each dose borrows from the amounts "
            f"around it. The intervals assume that the curve is smooth: {knots}, apart from what "
            "the models found. They may miss near a sudden step or a narrow peak."
        )
    doses = dosing.doses[1:] if dosing.has_controls else dosing.doses
    between = [dose_name(dose) for dose in doses if dose not in dosing.knots]
    if not between:
        return (
            "The study gave these doses among other amounts, and each is measured on those who "
            "got it. So the intervals assume nothing of the curve's shape."
        )
    return (
        f"Few people or none got {_either(between)}. The intervals there assume that the curve "
        f"runs smoothly through the amounts that were given, as {knots}. The data cannot check "
        "that, and would not show a step or a peak in between."
    )


def _either(names: Sequence[str]) -> str:
    return " or ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _within_reach_of_the_like(
    dosing: Dosing, not_yet_barred: Flags, features: Features, units: Integers
) -> tuple[Flags, list[list[str]]]:
    """By arm: whose like have reached its dose, and what sets the others apart.

    People are put in order by each covariate, and by the amount that all of them predict. A dose is
    out of reach at either end of an order as far as nobody there reached it, if that is beyond
    chance. The doses beyond it then are too.
    """
    names = [repr(features.specs[at].name) for at in features.owners[0]]
    orders = list(zip(names, features.basis, strict=True))
    if len(features.specs) > 1:
        orders.append(("the covariates together", _usual_amount(dosing.amount, features)))
    possible, going_by = not_yet_barred.copy(), [list[str]() for _ in dosing.doses]
    tries = 4 * len(orders) * len(dosing.doses)
    for way in (1, -1):
        doses = way * dosing.doses
        for arm in np.argsort(doses):
            reached = way * dosing.amount >= doses[arm] - dosing.near
            for name, order in orders if not reached.all() else ():
                for rising in (order, -order):
                    beyond = rising > rising[reached].max()
                    if beyond.sum() < tuning.LEAST_LEVEL_TO_BAR:
                        continue
                    # An order that only repeats what another has shown would add a ragged edge.
                    is_new = (beyond & possible[doses >= doses[arm]].any(axis=0))[units]
                    if _ends_beyond_chance(rising[units], reached[units], is_new, tries):
                        for further in np.flatnonzero(doses >= doses[arm]):
                            possible[further] &= ~beyond
                            going_by[further] += [name] * (name not in going_by[further])
    return possible, going_by


def _ends_beyond_chance(order: Floats, reached: Flags, at_the_end: Flags, tries: int) -> bool:
    """Whether more of those at the end of an order should have reached a dose than none.

    That must hold by everybody's share, and by that of as many people just before them. So a dose
    that only grows rarer along the order, as in the tail of a bell curve, is seldom barred.
    """
    count = int(at_the_end.sum())
    if count < tuning.LEAST_LEVEL_TO_BAR or not reached.any():
        return False
    if (1 - reached.mean()) ** count > tuning.BARRED_BY_CHANCE / tries:
        return False
    is_before = order <= order[reached].max()
    before = order[is_before]
    is_next = before >= np.quantile(before, max(1 - count / len(before), 0), method="lower")
    share_next = is_next.sum() / (is_next.sum() + count)
    return bool(share_next ** reached[is_before][is_next].sum() < tuning.BARRED_BY_CHANCE)


def _usual_amount(amount: Floats, features: Features) -> Floats:
    """A ridge regression's prediction, less its constant."""
    rows = slice(None, None, 1 + features.rows // _MOST_ROWS_FOR_THE_USUAL_AMOUNT)
    columns = np.vstack([np.ones(len(amount[rows])), features.basis[:, rows], amount[rows]])
    fit = shrinkage.ridge(columns @ columns.T, columns.shape[1], np.full(1, 1e-6))
    return fit.coefficients[1:] @ features.basis
