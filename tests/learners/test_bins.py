import lightgbm
import numpy as np
import pytest

import costrule
from costrule.artifacts.parquet import parquet_bytes, table_of_bytes
from costrule.learners.boosting import BASE_PARAMETERS, binned, training_set
from costrule.learners.features import Features, describe
from costrule.views.covariates import features_of, take_over_bins
from support import trial


@pytest.mark.lowest
@pytest.mark.parametrize(("width", "filled", "arms"), [(4, 1, 2), (40, 0.1, 5), (300, 0.01, 3)])
def test_the_arm_added_to_the_bins_gives_the_trees_of_one_plain_table(width, filled, arms):
    generator, rows = np.random.default_rng(0), np.arange(0, 1500, 2)
    x = generator.integers(1, 9, (width, 1500)) * (generator.random((width, 1500)) < filled) * 1.0
    x[2], arm = 0, generator.integers(arms, size=1500)
    y = (x[:4].sum(axis=0) + (x[1] % 2 + 1) * (arm % 3) + generator.normal(size=1500))[rows]
    features = Features([describe(str(j), own, j == 1) for j, own in enumerate(x)], list(x), 1500)
    raw, categories = features.raw(arm, arms), [1, width + 1][: 1 + (arms > 2)]
    plain = lightgbm.Dataset(raw, arm, categorical_feature=categories, params=BASE_PARAMETERS)

    def fitted(whole):
        own = training_set(whole, rows, y, np.ones(len(rows)), None)
        booster = lightgbm.Booster({**BASE_PARAMETERS, "min_data_in_leaf": 3}, own)
        for _ in range(5):
            booster.update()
        return lightgbm.Booster(model_str=booster.model_to_string()).predict(raw)

    np.testing.assert_allclose(fitted(binned(features, arm)), fitted(plain.construct()), atol=1e-9)


@pytest.mark.lowest
def test_bins_from_another_process_give_the_same_trees_and_spare_the_binning(monkeypatch):
    frame, keys = trial(1500, lambda f: f["x"] > 0)
    frame["kind"] = np.array(["a", "b", "c", None])[frame.index % 4]
    keys |= {"covariates": ["x", "z", "kind"], "prices": 1, "budget": 0.5}
    run = costrule.analyze(frame, **keys)._pipeline
    covariates, stored = (
        table_of_bytes(bytes(parquet_bytes(run[name]))) for name in ("prepare/covariates", "bins")
    )
    arm, rows = frame["t"].to_numpy(), np.arange(1500)

    def trees(table):
        own = training_set(
            binned(features_of(table), arm), rows, frame["y"].to_numpy(), 1 + rows, None
        )
        return lightgbm.train(BASE_PARAMETERS, own, 5).dump_model()["tree_info"]

    plain, widths, raw = trees(run["prepare/covariates"]), [], Features.raw
    monkeypatch.setattr(Features, "raw", lambda f, *a: widths.append(len(f.specs)) or raw(f, *a))
    take_over_bins(covariates, stored)
    assert trees(covariates) == plain
    assert widths == [0]  # Only the arm was binned.
