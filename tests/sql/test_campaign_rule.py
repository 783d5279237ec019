"""The rule of a campaign with few events, saved and then exported."""

import numpy as np
import pandas as pd

import costrule


def test_the_query_of_a_level_times_a_lift_gives_what_the_analysis_does(engine, tmp_path):
    generator = np.random.default_rng(0)
    people = pd.DataFrame(generator.normal(size=(4000, 2)), columns=["a", "b"])
    t = generator.integers(0, 3, 4000)
    sold = generator.random(4000) < 0.02 * np.exp(people["b"] / 2) * (1 + t * (people["a"] > 0))
    study = people.assign(t=t, y=sold * generator.lognormal(3, 1, 4000))
    keys = {"treatment": "t", "outcome": "y", "control": 0, "prices": {1: 1, 2: 2}, "budget": 0.5}
    result = costrule.analyze(study, **keys, covariates=["a", "b"], folds=2, repeats=1)
    result.rule.save(tmp_path / "rule.json")
    dialect, run = engine
    query = costrule.load_rule(tmp_path / "rule.json").to_sql("new people", dialect, "rule")
    scored = run(people[:300].reset_index(), query).sort_values("index")
    wanted = result.predict(people[:300], option="rule")["score"]
    assert wanted.nunique() > 100
    np.testing.assert_allclose(scored["score"], wanted, rtol=1e-9, atol=1e-9)
