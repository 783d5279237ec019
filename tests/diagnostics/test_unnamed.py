"""A block or a site that is in the table, but not in the config."""

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule.config import checking
from costrule.policy.judged import request_of
from costrule.readers.frames import read_frame
from costrule.stages.prepare import prepare

KEYS = {"treatment": "t", "outcome": "y", "cost": "t", "covariates": ["x"], "budget": 0.4}
KEYS |= {"repeats": 1, "learners": ["ridge"]}


def sites(chances):
    """Later sites do better anyway. The effect is 0.5."""
    generator, site = np.random.default_rng(0), np.arange(1200) % len(chances)
    t = generator.binomial(1, np.take(chances, site))
    y = generator.normal(site + 0.5 * t)
    return pd.DataFrame({"site": site, "x": generator.normal(size=1200), "t": t, "y": y})


def warning(frame, **keys):
    settings = checking.check(KEYS | keys)
    source = read_frame(frame, request_of(settings, None))
    findings = prepare(source, settings)["people"].notes["facts"]["findings"]
    return "".join(each["message"] for each in findings if each["check"] == "unnamed_block")


@pytest.mark.parametrize(
    ("design", "remedy"),
    [
        ({"randomized": True}, "set strata: 'site'."),
        ({"propensity": 0.5}, "set strata: 'site' and remove propensity."),
    ],
)
def test_odds_that_differ_across_it_are_named_and_the_remedy_is_right(design, remedy):
    frame = sites([0.3, 0.5, 0.7])
    assert remedy in warning(frame, **design)
    assert not warning(frame, strata="site")
    options = costrule.analyze(frame, **KEYS, strata="site").options.set_index("option")
    gain, error = options.loc["everybody", ["gain", "gain_std_error"]]
    assert abs(gain - 0.5) < 3 * error < 0.3


def test_sites_of_one_arm_are_to_be_clusters():
    assert "set cluster: 'site'" in warning(sites([0, 1] * 20), randomized=True)
    assert not warning(sites([0, 1] * 20), randomized=True, cluster="site")


def test_even_odds_and_a_study_that_is_not_randomised_get_no_warning():
    assert not warning(sites([0.5] * 3), randomized=True)
    assert not warning(sites([0.3, 0.5, 0.7]))
