"""Stage benchmark: the stacked predictions without one covariate, which show how strong it is."""

from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.base.parallel import in_threads
from costrule.estimator.data import Bounds
from costrule.learners.catalogue import Learner
from costrule.stages.nuisances import nuisances
from costrule.stages.stack import stack
from costrule.views import notes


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
    fewer = covariates.noting(kept)
    made = in_threads(
        lambda fold: nuisances(
            arms, measures, fewer, folds, learners=learners, method=method, fold=fold, threads=1
        ),
        [*map(str, range(int(folds["fold"].max()) + 1)), "full"],
        threads,
    )
    predictions = stack(
        arms,
        measures,
        fewer,
        [each["predictions"] for each in made],
        [each["models"] for each in made],
        method=method,
        minimize=minimize,
        cost_bounds=cost_bounds,
        outcome_bounds=outcome_bounds,
        threads=threads,
    )["predictions"]
    stacked: notes.Predictions = predictions.notes
    noted: notes.Benchmark = {**stacked, "covariate": covariate}
    return {"predictions": predictions.noting(noted)}
