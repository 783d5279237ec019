"""The pooled scores, against a plain second implementation and against exact expectations."""

import itertools

import numpy as np
import pytest
from wave_studies import KEYS, scored_list, trial

import costrule
from costrule.fitting.waves import balanced
from costrule.inference.steps.fluctuation import fluctuated
from costrule.scores.study import Response, Sample
from costrule.scores.waves import Pooling, pair_precision
from costrule.views.studies import studies_of

# By wave and arm. The third wave lacks an arm, and the fourth gave everybody the same.
CHANCES = np.array([[0.3, 0.3, 0.4], [0.9, 0.05, 0.05], [0.5, 0.5, 0], [0, 0, 1]])
BASELINES, EFFECTS = np.array([0, 5, -2, 1.0]), np.array([0, 0.7, -0.4])


def every_case():
    """One row for each wave and arm, weighted by its chance, with a very wrong outcome model."""
    wave, arm = np.array([c for c in itertools.product(range(4), range(3)) if CHANCES[c]]).T
    chances, weight = CHANCES[wave].T, CHANCES[wave, arm]
    sample = Sample(arm, weight / weight.mean())
    relative = pair_precision(chances) / pair_precision(CHANCES.T).mean(axis=1)[:, None]
    usual = CHANCES.mean(axis=0)[:, None] * np.ones(len(arm))
    pooling = Pooling(wave, relative, usual, wave < 0, relative > -1)
    wrong = np.array([3.0, -8, 11])[:, None] + np.array([9, -4, 2, 7.0])[wave]
    value = BASELINES[wave] + EFFECTS[arm]
    return sample, Response(arm, value, wrong, usual, pooling=pooling, own_chance=chances)


def test_the_scores_are_unbiased_whatever_the_outcome_model():
    sample, response = every_case()
    assert sample.means(response.effect_scores) == pytest.approx(EFFECTS[1:])
    assert sample.mean(response.control_scores) == pytest.approx(BASELINES.mean())


def test_the_targeted_model_has_the_true_effect_of_the_rule():
    sample, response = every_case()
    rule = np.array([[0.2], [0.5]])
    moved = fluctuated(sample, response, rule, stabilised=True)
    assert sample.mean_under(rule, moved.effect) == pytest.approx(rule[:, 0] @ EFFECTS[1:])


def test_balanced_weights_cancel_a_linear_error():
    generator = np.random.default_rng(0)
    x = generator.normal(size=20_000)
    relative, terms = generator.exponential(np.exp(x / 2)), np.array([np.ones(len(x)), x])
    assert np.mean((relative - 1) * x) > 0.4
    found = balanced(relative, terms, np.ones(len(x)))
    assert terms @ (found - 1) / len(x) == pytest.approx([0, 0], abs=1e-3)


@pytest.fixture(scope="module")
def frames():
    return [trial(1200, 1), scored_list(1200, 2, baseline=3), trial(1200, 3, (0.5, 0.5, 0), -2)]


@pytest.fixture(scope="module")
def pooled(frames):
    return costrule.analyze(frames, **KEYS)


def study_of(result):
    names = ("prepare/arms", "prepare/measures", "stack/predictions")
    return studies_of(*(result._pipeline[name] for name in names))[0]


def plain_scores(frames, study, treatment):
    """Return each row's score by its own wave's chances, and its e₀eₖ / (e₀ + eₖ)."""
    name, mean, rows = ["none", "call", "visit"][treatment], study.outcome.mean, []
    for frame in frames:
        shares = frame.t.value_counts(normalize=True)
        for person in frame.to_dict("records"):
            e0, ek = (person.get(f"probability.{n}", shares.get(n, 0)) for n in ("none", name))
            m0, mk = mean[0, len(rows)], mean[treatment, len(rows)]
            score = mk - m0
            if ek and person["t"] == name:
                score += (person["y"] - mk) / ek
            elif ek and person["t"] == "none":
                score -= (person["y"] - m0) / e0
            rows.append((score, e0 * ek / (e0 + ek)))
    return np.array(rows).T


@pytest.mark.parametrize(("treatment", "name"), [(1, "call"), (2, "visit")])
def test_an_arms_gain_is_the_waves_own_weighted_by_precision(frames, pooled, treatment, name):
    study = study_of(pooled)
    scores, precision = plain_scores(frames, study, treatment)
    effect = study.outcome.effect[treatment - 1]
    relative = study.outcome.pooling.relative_precision[treatment - 1]
    row = pooled.options.set_index("option").loc[f"everybody:{name}"]
    assert row.gain == pytest.approx(np.mean(effect + relative * (scores - effect)))
    assert np.corrcoef(relative, precision)[0, 1] > 0.9
    assert relative.mean() == pytest.approx(1)
    assert abs(row.gain - 0.3 * treatment) < 3 * row.gain_std_error


def test_a_waves_row_is_its_plain_doubly_robust_mean(frames, pooled):
    study, people = study_of(pooled), pooled._pipeline["options/people"]
    gained = sum(
        people[f"held_out_advised_arm{k}"] * plain_scores(frames, study, k)[0] for k in (1, 2)
    ).reshape(3, -1)[:2]
    table = pooled.waves
    assert list(table.columns[:5]) == ["wave", "n", "gain", "std_error", "weight"]
    assert table.gain[:2].to_numpy() == pytest.approx(gained.mean(axis=1))
    assert table.std_error[:2].to_numpy() == pytest.approx(gained.std(axis=1, ddof=1) / 1200**0.5)
    assert table.weight.sum() == pytest.approx(1)
    assert table.weight[0] > 2 * table.weight[1]


def test_more_waves_are_more_precise_and_raise_no_alarm(frames, pooled):
    alone = costrule.analyze(frames[:1], **KEYS)
    errors = [r.options.set_index("option").gain_std_error for r in (pooled, alone)]
    assert (errors[0] < errors[1])[["everybody:call", "everybody:visit"]].all()
    assert "warning" not in set(pooled.diagnostics.level)
    assert alone.waves.empty


def test_a_much_noisier_wave_weighs_little():
    result = costrule.analyze([trial(900, 1), trial(900, 2, noise=5)], **KEYS)
    assert result.waves.weight[1] < 0.15  # Its precision is a 25th of the first wave's.


def test_a_waves_baseline_changes_no_gain(frames, pooled):
    moved = costrule.analyze([*frames[:2], frames[2].assign(y=frames[2].y + 100)], **KEYS)
    first, second = (r.options.set_index("option") for r in (pooled, moved))
    gap = (first.gain - second.gain)[["everybody:call", "everybody:visit"]]
    assert (gap.abs() < first.gain_std_error[gap.index] / 2).all()
    assert "wave" not in set(moved.importance.covariate)
