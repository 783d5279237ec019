"""Stage benchmark: the stacked predictions without one covariate, which show how strong it is."""

from collections.abc import Sequence
from typing import Any

from costrule.artifacts.table import Table
from costrule.base.parallel import in_threads
from costrule.learners.catalogue import Learner
from costrule.scores.study import Bounds
from costrule.stages.nuisances import nuisances
from costrule.stages.stack import stack
from costrule.views import notes
from costrule.views.covariates import NO_BINS


def benchmark(
    arms: Table,
    measures: Table,
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    *,
    covariate: str,
    learners: Sequence[Learner],
    method: str,
    minimize: bool,
    cost_bounds: Bounds | None,
    outcome_bounds: Bounds | None,
    threads: int,
) -> dict[str, Table]:
    """On the same folds as the full models, so that the two differ by the covariate alone."""
    kept: notes.Covariates = {
        **covariates.notes,
        "features": [spec for spec in covariates.notes["features"] if spec["name"] != covariate],
        "sites": [name for name in covariates.notes["sites"] if name != covariate],
    }
    tables, bounds = (arms, measures, covariates.noting(kept), folds), (cost_bounds, outcome_bounds)
    made = fitted_and_stacked(*tables, learners, threads, method, minimize, bounds)
    stacked: notes.Predictions = made["predictions"].notes
    noted: notes.Benchmark = {**stacked, "covariate": covariate}
    return {"predictions": made["predictions"].noting(noted)}


def fitted_and_stacked(
    arms: Table,
    measures: Table,
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    learners: Sequence[Learner],
    threads: int,
    method: str = "crossfit",
    minimize: bool = False,
    bounds: tuple[Bounds | None, Bounds | None] = (None, None),
) -> dict[str, Table[Any]]:
    """The stages `nuisances` and `stack`, as one job."""
    made = in_threads(
        lambda fold: nuisances(
            arms,
            measures,
            covariates,
            folds,
            NO_BINS,
            learners=learners,
            method=method,
            fold=fold,
            threads=1,
        ),
        [*map(str, range(int(folds["fold"].max()) + 1)), "full"],
        threads,
    )
    return stack(
        arms,
        measures,
        covariates,
        [each["predictions"] for each in made],
        [each["models"] for each in made],
        method=method,
        minimize=minimize,
        cost_bounds=bounds[0],
        outcome_bounds=bounds[1],
        threads=threads,
    )
