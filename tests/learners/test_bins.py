import lightgbm
import numpy as np
import pytest

from costrule.learners.boosting import BASE_PARAMETERS, binned, training_set
from costrule.learners.features import Features, describe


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
