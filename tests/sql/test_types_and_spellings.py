"""Whatever types and spellings a table has, the query gives what `predict` does, or fails."""

import decimal
import functools
import unicodedata

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule import InputError, StudyWarning
from costrule.policy.sql.layers import Layers
from support import QUICK

pytestmark = pytest.mark.xdist_group("sql")
TOWNS = ["Straße", "İstanbul", "New  York", "Οδός", "Köln", "Москва", "東京", "St. Mary's"]
NEVER = [
    {"among": {"town": TOWNS[:4]}, "arm": "call", "at_most": 0},
    {"among": {"code": 2}, "arm": "visit", "at_most": 0},
    {"among": {"insured": "t", "dose": 0.5}, "at_most": 0},
]
RESPELLINGS = [
    str,
    str.upper,
    str.lower,
    str.swapcase,
    lambda text: f"\t{text}\r",
    lambda text: f"\xa0{text} \u200b",
    lambda text: text.replace(" ", "\u2003\n"),
    lambda text: unicodedata.normalize("NFD", text),
    lambda text: "".join(chr(ord(c) + 0xFEE0) if "!" <= c <= "~" else c for c in text),
]


def people(rows, seed):
    generator = np.random.default_rng(seed)
    hours = pd.to_timedelta(generator.integers(0, 72, rows), "h")
    return pd.DataFrame(
        {
            "number": np.arange(rows),
            "town": generator.choice(TOWNS, rows),
            "code": generator.integers(1, 5, rows),
            "insured": generator.choice(["t", "f"], rows),
            "dose": generator.choice([0.5, 1.25, 10], rows),
            "level": generator.choice([0.1, 0.3, 0.7, 1.1, -99.9], rows),
            "seen": pd.Timestamp("2024-03-01") + hours,
            "home": [f"H{each}" for each in generator.integers(0, rows // 2, rows)],
        }
    )


@functools.cache
def learned(kind):
    frame, generator = people(1500, 0), np.random.default_rng(1)
    arm = generator.integers(0, 3, len(frame))
    gain = frame["town"].map(TOWNS.index) / 8 + frame["code"] % 2 + (frame["insured"] == "t")
    gain += 2 * (frame["level"] > 0.3) + (frame["seen"] > "2024-03-02 12:00") + frame["dose"] / 9
    frame["t"] = np.array(["none", "call", "visit"])[arm]
    frame["y"] = generator.normal(np.sqrt(arm) * gain, 0.2)
    keys = {**QUICK, "cost": None, "control": "none", "prices": {"call": 1, "visit": 2}}
    keys |= {"covariates": list(frame)[1:7], "categorical": ["code", "dose"], "budget": 0.7}
    keys |= {"missing_values": {"level": [-99.9]}, "rankings": "level", "randomized": True}
    more = {"plain": {}, "never": {"limits": NEVER}, "homes": {"assign_by": "home"}}[kind]
    return costrule.analyze(frame, **keys | more).rule


def as_stored(seed):
    """The same people as they are, and as a database might hold them, with the columns' types."""
    generator, frame = np.random.default_rng(seed), people(150, seed)
    stored, types = frame.copy(), {}

    def one_of(*choices):
        return choices[generator.integers(len(choices))]

    stored["town"] = [one_of(*RESPELLINGS)(town) for town in frame["town"]]
    stored["home"] = [one_of("{}", "{} ", "\t{}").format(home) for home in frame["home"]]
    if (kind := one_of("DECIMAL(18,3)", "REAL", "SMALLINT", None)) is None:
        stored["code"] = [one_of("0{}", "{}.0", " +{}", "{},00").format(c) for c in frame["code"]]
    types["code"] = kind or "TEXT"
    types["insured"] = one_of("BOOLEAN", "TEXT")
    if types["insured"] == "BOOLEAN":
        stored["insured"] = frame["insured"] == "t"
    types["dose"] = one_of("DECIMAL(9,4)", "REAL", "DOUBLE PRECISION")
    types["level"] = one_of("REAL", "DECIMAL(9,2)", "TEXT")
    types["seen"] = one_of("TIMESTAMPTZ", "TIMESTAMP", "TEXT")
    stored["seen"] = frame["seen"].astype(str) + "+00:00" * (types["seen"] == "TIMESTAMPTZ")
    return frame, stored, types


def as_arrow_would_read(stored, types):
    convert = {"REAL": np.float32, "DECIMAL": lambda value: decimal.Decimal(f"{value:.3f}")}
    return stored.assign(
        **{
            name: np.array([convert[kind](value) for value in stored[name]])
            for name in types
            if (kind := types[name].partition("(")[0]) in convert
        }
    )


def chances(frame):
    return frame.filter(like="probability").to_numpy(float)


def queried(engine, rule, frame, option="rule", **more):
    dialect, run = engine
    return run(frame, rule.to_sql("new people", dialect, option), **more).sort_values("number")


@pytest.mark.parametrize("seed", range(12))
def test_types_spellings_and_the_time_zone_change_nobodys_chances(engine, seed):
    rule = learned(["plain", "never", "homes"][seed % 3])
    option = ["rule", "simple", "rule", "ranking:level"][seed % 4]
    frame, stored, types = as_stored(seed)
    # In capitals or small letters, some letters become others for good.
    frame["town"] = stored["town"].where(
        stored["town"].str.contains("stanbul", case=False), frame["town"]
    )
    wanted = chances(rule.predict(frame, option=option))
    read = as_arrow_would_read(stored, types)
    np.testing.assert_allclose(chances(rule.predict(read, option=option)), wanted, atol=1e-9)
    found = queried(engine, rule, stored, option, types=types, zone="America/Los_Angeles")
    np.testing.assert_allclose(chances(found), wanted, atol=1e-9)


def test_a_never_bars_the_studys_own_rows(engine):
    found = queried(engine, learned("never"), people(1500, 0))
    barred = found["town"].isin(TOWNS[:4])
    assert not found.loc[barred, "probability.call"].any()
    assert found.loc[~barred, "probability.call"].any()


def test_a_number_that_was_once_stored_in_four_bytes_stays_in_its_leaf():
    frame = people(300, 1)
    widened = frame.assign(level=frame["level"].astype("float32").astype(float))
    first, second = (learned("plain").predict(each, option="simple") for each in (frame, widened))
    np.testing.assert_array_equal(chances(first), chances(second))


@pytest.mark.parametrize(
    ("kind", "column", "value", "said"),
    [
        ("never", "town", "Strase", "'town' has a value that the study did not have: Strase"),
        ("plain", "town", "\U0001d40aöln", "'town' has a spelling"),
        ("plain", "level", np.inf, "'level' has an infinite value"),
        ("plain", "seen", "01/02/2024", "'seen' has a date that is not written as"),
        ("homes", "home", None, "'home' has no value"),
        ("plain", "score", 1.0, "(?i)ambiguous"),
        ("plain", "rule_id", "r0123456789ab", "(?i)ambiguous"),
        ("plain", "treat_probability", 1.0, "(?i)ambiguous"),
    ],
)
def test_what_a_query_cannot_match_stops_it(engine, kind, column, value, said):
    frame = people(50, 1).astype({"seen": str})
    frame.loc[7, column] = value
    with pytest.raises(RuntimeError, match=said):
        queried(engine, learned(kind), frame)


def test_the_checking_query_counts_missing_and_unseen_values(engine):
    (dialect, run), frame = engine, people(200, 1)
    frame.loc[:4, "town"] = ["Strase", "Paris", None, "n/a", "STRASSE"]
    found = run(frame, learned("never").to_sql("new people", dialect, check=True))
    counts = found.set_index("column_name").T.to_dict("list")
    assert counts["town"] == [200, 2, 2, 0]
    assert counts["level"] == [200, np.sum(frame["level"] == -99.9), 0, 0]
    assert set(counts) == set(frame) - {"number", "home"}


def test_an_option_that_reads_a_column_called_score_gives_its_own_another_name(engine):
    frame = people(300, 0).assign(t=np.arange(300) % 2, score=np.arange(300.0))
    keys = {**QUICK, "cost": "t", "covariates": ["code"], "rankings": "score"}
    rule = costrule.analyze(frame.assign(y=frame["t"] + frame["dose"]), **keys).rule
    found = queried(engine, rule, frame, "ranking:score")
    assert list(found)[-3:] == ["costrule_score", "treat_probability", "rule_id"]
    np.testing.assert_allclose(chances(found), chances(rule.predict(frame, option="ranking:score")))


def test_an_option_that_ignores_the_limits_is_exported_with_a_warning():
    with pytest.warns(StudyWarning, match="does not follow the limits"):
        learned("never").to_sql("crm", option="unlimited")


def test_names_that_an_engine_would_make_alike_stay_apart():
    query = Layers("bigquery").select("crm", {"probability.+10%": "1", "probability.-10%": "0"})
    assert "`probability__10__1`" in query
    assert "`probability__10__2`" in query


def test_a_query_beyond_an_engines_limits_is_refused():
    layers = Layers("postgres")
    values = [layers.read(layers.column(f"x{each}")) for each in range(1700)]
    with pytest.raises(InputError, match="1,700 columns at once, and PostgreSQL takes at most"):
        layers.select("crm", {"score": " + ".join(values)})
    with pytest.raises(InputError, match="characters, and BigQuery takes at most"):
        Layers("bigquery").select("crm", {"score": " + ".join(["1"] * 300_000)})
