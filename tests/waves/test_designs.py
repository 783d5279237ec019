"""Waves that differ in design and spelling, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
from wave_studies import KEYS, scored_list, trial, wave

import costrule

TRIAL, LIST = trial(900, 1), scored_list(900, 2, baseline=2)
STACKED = pd.concat([TRIAL.assign(year=2025), LIST.assign(year=2026)], ignore_index=True)


def warned(result):
    return dict(result.diagnostics.query("level == 'warning'")[["check", "message"]].to_numpy())


def is_near(result, option, truth):
    row = result.options.set_index("option").loc[option]
    return abs(row.gain - truth) < 3 * row.gain_std_error


@pytest.fixture(scope="module")
def listed():
    return costrule.analyze([TRIAL, LIST], **KEYS)


def test_a_column_and_a_list_in_any_spelling_agree(listed):
    spelled = LIST.assign(region=LIST.region.str.upper(), b=LIST.b.map(repr))
    spelled = spelled.rename(columns={"t": "arm"}).rename(columns=str.upper)
    for other in (
        costrule.analyze(STACKED, wave="year", **KEYS),
        costrule.analyze([TRIAL, spelled], **KEYS),
    ):
        assert other.options.gain.to_numpy() == pytest.approx(listed.options.gain.to_numpy())
        assert not warned(other)


def test_a_list_of_two_arms_needs_only_its_outcome_added():
    keys = KEYS | {"prices": 1, "budget": 0.3}
    first, people = trial(900, 1, (0.5, 0.5, 0)), LIST[["a", "b", "region"]]
    scored = people.join(costrule.analyze(first, **keys).predict(people, seed=1, holdout=0.3))
    scored["y"] = LIST.y
    named = scored.assign(t=np.where(scored.treat, "call", "none"))
    one, other = (costrule.analyze([first, each], **keys) for each in (scored, named))
    pd.testing.assert_frame_equal(one.waves, other.waves)


@pytest.mark.parametrize("name", ["probability.default", "probability.call", "treat_probability"])
def test_a_covariate_that_is_named_like_a_chance_is_none(name):
    frames = [frame.assign(a=1 / (1 + np.exp(-frame.a))) for frame in (TRIAL, trial(900, 7))]
    renamed = [frame.rename(columns={"a": name}) for frame in frames]
    result = costrule.analyze(renamed, **KEYS | {"covariates": [name, "b", "region"]})
    pd.testing.assert_frame_equal(result.waves, costrule.analyze(frames, **KEYS).waves)


def test_other_probabilities_beside_a_lists_chances_change_nothing(listed):
    others = {"probability.default": 0.3, "probability.note": "high"}
    result = costrule.analyze([TRIAL.assign(**others), LIST.assign(**others)], **KEYS)
    pd.testing.assert_frame_equal(result.waves, listed.waves)


def test_a_lists_chance_that_the_trial_lacks_counts_even_as_a_covariate():
    keys = KEYS | {"covariates": ["a", "b", "probability.call"]}
    chances = costrule.analyze(STACKED, wave="year", **keys)._pipeline["stack/predictions"]
    assert chances["propensity_arm1"][900:] == pytest.approx(LIST["probability.call"].to_numpy())


def test_a_what_if_keeps_the_waves_even_after_pickling(listed):
    changed = pickle.loads(pickle.dumps(listed)).what_if(minimize=True)
    fresh = costrule.analyze([TRIAL, LIST], **KEYS, minimize=True)
    pd.testing.assert_frame_equal(changed.waves, fresh.waves)


def test_a_person_in_two_waves_is_one_cluster():
    by_id, by_cluster = (
        costrule.analyze([TRIAL, LIST], **KEYS, **{key: "person"}) for key in ("id", "cluster")
    )
    assert by_id.assignments.groupby("person").fold.nunique().max() == 1
    assert by_id.options.gain_std_error.tolist() == by_cluster.options.gain_std_error.tolist()


def test_chances_are_learned_within_each_wave():
    def leaning(slope):
        def chances_of(frame):
            odds = np.exp(np.outer(frame.b, [0, slope, -slope]))
            return odds / odds.sum(axis=1, keepdims=True)

        return chances_of

    (first, one), (second, other) = wave(900, 3, leaning(0.6)), wave(900, 4, leaning(-0.6), 2)
    result = costrule.analyze([first, second, LIST], **KEYS | {"randomized": False})
    learned = result._pipeline["stack/predictions"]["propensity_arm1"]
    assert np.corrcoef(learned[:1800], np.append(one[:, 1], other[:, 1]))[0, 1] > 0.8
    assert learned[1800:] == pytest.approx(LIST["probability.call"].to_numpy())
    assert is_near(result, "everybody:visit", 0.6)
    assert "clipped_propensities" not in warned(result)


def test_a_changed_effect_is_told_on_the_page(tmp_path):
    result = costrule.analyze([TRIAL, trial(900, 5, effect=-1)], **KEYS)
    assert "more good in wave '1' than in wave '2'" in warned(result)["effect_changed"]
    result.report(tmp_path / "report.html")
    first_page, _, rest = (tmp_path / "report.html").read_text().partition('id="contents"')
    assert "The effect has changed" in first_page
    assert "The advice rests on their weighted mean" in rest.partition('id="waves"')[2]


def test_censoring_is_undone_within_each_wave_under_weights_and_limits():
    generator, frames = np.random.default_rng(0), []
    for frame, longest in ((TRIAL, 50), (trial(900, 6, (0.5, 0.5, 0)), 2.5), (LIST, 4)):
        event = generator.exponential(np.where(frame.t == "none", 1, 2))
        lost, hours = generator.uniform(0, longest, 900), generator.exponential(1, 900)
        times = {"y": np.minimum(event, lost), "event": event < lost}
        frames.append(frame.assign(**times, hours=hours * (frame.t != "none")))
    frames[0]["w"] = generator.uniform(100, 300, 900)
    keys = {"follow_up": "y", "event": "event", "horizon": 2, "weights": "w"}
    result = costrule.analyze(
        frames, **KEYS, **keys, limits=[{"resource": "hours", "at_most": 0.2}]
    )
    assert is_near(result, "everybody:call", 2 * (1 - np.exp(-1)) - (1 - np.exp(-2)))
    assert result.options.set_index("option").treated_share["rule"] == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("frames", "keys", "message"),
    [
        ([], {}, "empty list"),
        ([TRIAL, LIST], {"method": "paper"}, "takes no waves"),
        ([STACKED], {"wave": "year", "covariates": ["a", "year"]}, "a rule cannot go by them"),
        ([TRIAL.assign(year=1)], {"wave": "year"}, "from 2 to 50 values"),
        ([TRIAL, LIST.drop(columns="a")], {}, "Table 2 has no column 'a'"),
        ([TRIAL, LIST], {"weights": "w"}, "None of the waves has a column 'w'"),
        ([TRIAL, LIST.assign(y=np.nan)], {}, "missing for everybody in the wave '2'"),
        ([TRIAL, LIST.assign(person=0)], {"id": "person"}, "row 2 .* of table 2, a duplicate"),
        ([TRIAL, LIST.filter(regex=r"^(?!probability)")], {}, "only the chance of any"),
        ([TRIAL, LIST.rename(columns={"probability.call": "probability.ring"})], {}, "nobody got"),
        ([TRIAL, scored_list(900, 2, 0).assign(t="call")], {}, "no chance of the arm"),
        ([trial(900, 1, (0.5, 0.5, 0)), scored_list(900, 2, 0)], {}, "both the arm 'visit'"),
    ],
)
def test_what_cannot_be_pooled_is_refused(frames, keys, message):
    with pytest.raises(costrule.InputError, match=message):
        costrule.analyze(frames, **KEYS | keys)
