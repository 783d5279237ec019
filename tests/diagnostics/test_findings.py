import numpy as np
import pytest

import costrule
from support import KEYS, QUICK, said, small_study, warnings_of

STUDY = small_study(800)
NOISE = np.random.default_rng(0).normal(size=800)
WITH_MORE = {"covariates": ["x", "z", "more"]}


def replaced(column, rows, value):
    return {column: STUDY[column].mask(STUDY.index.isin(rows), value)}


@pytest.mark.parametrize(
    ("columns", "keys", "check", "words"),
    [
        ({"more": 100 * STUDY["y"]}, WITH_MORE, "after_treatment", ["'more'", "outcome 'y'"]),
        ({"more": STUDY["c"] + NOISE / 20}, WITH_MORE, "after_treatment", ["'more'", "cost 'c'"]),
        (
            {"more": STUDY["t"] * (NOISE > -1.5)},
            WITH_MORE,
            "after_treatment",
            ["'more'", "arm 't'"],
        ),
        (
            {},
            {"covariates": ["x", "person"], "id": "person"},
            "identifier",
            ["'person'", "left out"],
        ),
        (replaced("c", [9], 5000), {}, "wild_value", ["'c'", "row 10", "missing_values"]),
        (replaced("y", range(40), -999), {}, "missing_code", ["'y'", "40 rows", "{'y': [-999]}"]),
        (replaced("x", range(40), -999), {}, "missing_code", ["'x'", "row 1 ", "5%"]),
        ({}, {"missing_values": [1], "treatment": "named"}, "missing_values", ["'z'", "by column"]),
        (replaced("t", range(60), -9), {}, "doubtful_arm", ["{'t': [-9]}"]),
        ({}, {"alpha": 0.05}, "alpha", ["level: 0.95"]),
        ({}, {"budget": 500_000}, "budget_does_not_bind", ["per person", "total_budget"]),
        (
            {},
            {"budget": 1.01, "budget_confidence": 0.99},
            "confidence_not_reached",
            ["A budget of 1.0"],
        ),
        (
            {"more": STUDY["t"] + 1.5 * NOISE},
            {**WITH_MORE, "propensity": "p"},
            "predicts_the_arm",
            ["'more'", "propensity"],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_warning_names_the_column_the_evidence_and_the_remedy(columns, keys, check, words):
    frame = STUDY.assign(named=np.where(STUDY["t"], "true", "false"), **columns)
    message = warnings_of(costrule.analyze(frame, **{**QUICK, **keys}))[check]
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize("seed", range(6))
def test_a_clean_study_gets_no_warning(seed):
    assert warnings_of(costrule.analyze(small_study(1000, seed), **KEYS, repeats=1)) == {}


def test_the_advised_codes_blank_one_column_alone():
    frame = STUDY.assign(**replaced("y", range(40), 1))
    result = costrule.analyze(frame, **QUICK, missing_values={"y": [1]})
    assert "blanked 1 in 40 rows of 'y'" in said(result)
    assert result.summary["n"] == 800


def test_the_advised_budget_reaches_the_confidence():
    keys = {**QUICK, "budget": 1.01, "budget_confidence": 0.99}
    message = warnings_of(costrule.analyze(STUDY, **keys))["confidence_not_reached"]
    keys["budget"] = float(message.split("A budget of ")[1].split()[0])
    assert "confidence_not_reached" not in warnings_of(costrule.analyze(STUDY, **keys))


def test_an_escape_character_stays_text():
    name = "y\x1b[2J\x9b"
    with pytest.warns(costrule.StudyWarning) as caught:
        result = costrule.analyze(
            STUDY.rename(columns={"y": name}),
            **{**QUICK, "outcome": name},
            alpha=0.05,
            labels={"t": name},
        )
    assert "y\\x1b[2J" in repr(result)
    assert not {"\x1b", "\x9b"} & set(repr(result) + result._repr_html_() + str(caught[0].message))


def test_a_chance_that_everybody_shares_is_no_range():
    found = costrule.analyze(STUDY, **QUICK | {"propensity": 0.5}).diagnostics.set_index("check")
    assert "the chance of treatment is 0.5. " in found.loc["clipped_propensities", "message"]
