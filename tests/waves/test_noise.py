"""Another wave's level or noise, or the way that it was drawn, does not spoil the answer."""

import numpy as np
import pandas as pd
import pytest
from wave_studies import COSTED, KEYS, scored_list, trial, with_cost

import costrule


def test_a_waves_usual_cost_moves_nothing_but_the_spend():
    def analysed(usual):
        frames = [with_cost(trial(700, 1), 1, 10), with_cost(scored_list(700, 2), 2, usual)]
        return costrule.analyze(frames, **COSTED | {"alpha": 1, "budget": (10 + usual) / 2 + 0.8})

    alike, apart = analysed(10), analysed(110)
    pd.testing.assert_frame_equal(alike.estimates, apart.estimates, atol=1e-3)
    assert apart.curve.band_upper.tolist() == pytest.approx(alike.curve.band_upper, abs=1e-3)


def test_a_wave_of_noisy_costs_leaves_a_treatments_cost_as_precise():
    frames = [with_cost(trial(900, 1), 1, 10), with_cost(trial(900, 2), 2, 10, noise=6)]
    pooled = costrule.analyze(frames, **COSTED).options.set_index("option")
    alone = np.sqrt(1 / 300 + 1 / 300)  # Of the difference of two means in the first wave.
    assert pooled.extra_cost_std_error["everybody:call"] < 1.1 * alone


def test_a_wave_of_noisy_outcomes_leaves_the_rule_much_as_it_was():
    first, people = trial(1500, 1), trial(2000, 3)
    alone, pooled = (
        costrule.analyze(frames, **KEYS).predict(people)["probability.call"]
        for frames in ([first], [first, trial(1500, 2, noise=20)])
    )
    assert np.mean(np.abs(alone - pooled)) < 0.15


def test_a_villages_level_leaves_out_those_who_were_drawn_with_a_person():
    generator, village = np.random.default_rng(0), np.arange(800) // 20
    level = generator.normal(size=40)[village]

    def drawn_by_village(seed):
        frame, treated = trial(800, seed, effect=0), generator.permutation(40)[village] % 2
        shock = generator.normal(size=40)[village]
        return frame.assign(village=village, t=treated, y=frame.y + 2 * level + shock)

    frames = [drawn_by_village(1), drawn_by_village(2)]
    keys = {"control": 0, "prices": 1, "cluster": "village", "categorical": ["village"]}
    result = costrule.analyze(frames, **KEYS | keys | {"covariates": ["a", "b", "village"]})
    fitted = result._pipeline["stack/predictions"]["outcome_control"]
    left = (pd.concat(frames).y.to_numpy() - fitted).reshape(80, 20).mean(axis=1)
    # A village's two shocks differ by √2. Its own people in the intercept would halve that.
    assert left.std() > 1.1
