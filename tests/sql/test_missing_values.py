"""Words and codes for a missing value mean the same to the query as to `predict`."""

import functools

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule.policy.schema import SavedRule
from support import FIXTURES, QUICK

pytestmark = pytest.mark.xdist_group("sql")
CODES = {
    "joined": ["1900-01-01", "31/12/2099", "0001-01-01", "9999-12-31 23:59:59.999999", "-9"],
    "income": ["refused", -999],
    "smokes": ["refused"],
}
WORDS = ["NA", " n/a ", "", "\tNULL", "Unknown\xa0", "#DIV/0!", ".a", "-", "—"]


def people(rows):
    generator = np.random.default_rng(0)
    days = pd.to_timedelta(generator.integers(0, 900, rows), "D")
    return pd.DataFrame(
        {
            "number": np.arange(rows),
            "joined": (pd.Timestamp("2020-01-01") + days).astype(str),
            "income": generator.normal(size=rows).round(2),
            "smokes": generator.integers(0, 2, rows).astype(float),
        }
    )


@functools.cache
def learned():
    frame, generator = people(600), np.random.default_rng(1)
    gain = frame["income"] + frame["smokes"] + 2 * (frame["joined"] > "2021")
    for step, name in enumerate(CODES):
        frame.loc[step::7, name] = None
        gain += 3 * frame[name].isna()
    frame["t"] = generator.integers(0, 2, len(frame))
    frame["y"] = generator.normal(frame["t"] * gain, 0.2)
    keys = {**QUICK, "cost": "t", "covariates": list(CODES), "missing_values": CODES}
    return costrule.analyze(frame, **keys).rule


def with_cells(column, cells):
    """People whose column is text, and starts with these cells."""
    frame = people(40).astype({column: str}).astype({column: object})
    frame.loc[: len(cells) - 1, column] = cells
    return frame


def predicted(frame, rule=None):
    return (rule or learned()).predict(frame)["score"].to_numpy()


def queried(engine, frame, types=(), rule=None):
    dialect, run = engine
    found = run(frame, (rule or learned()).to_sql("new people", dialect), types)
    return found.sort_values("number")["score"].to_numpy()


def typed(frame):
    return frame.assign(joined=frame["joined"].to_numpy().astype("datetime64[us]"))


@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP", "TIMESTAMPTZ", "TEXT"])
def test_a_date_that_is_a_code_is_missing_however_it_is_stored(engine, kind):
    cells = ["1900-01-01 00:00:00", "2099-12-31", "0001-01-01"]
    cells += ["9999-12-31 23:59:59.999999"] * (kind != "DATE")
    frame, wanted = (
        with_cells("joined", cells),
        predicted(with_cells("joined", [None] * len(cells))),
    )
    np.testing.assert_array_equal(predicted(frame if kind == "TEXT" else typed(frame)), wanted)
    np.testing.assert_allclose(queried(engine, frame, {"joined": kind}), wanted, rtol=1e-9)


def test_words_and_codes_among_dates_are_missing(engine):
    cells = [*WORDS, "31/12/2099", "-9"]
    frame, wanted = (
        with_cells("joined", cells),
        predicted(with_cells("joined", [None] * len(cells))),
    )
    np.testing.assert_array_equal(predicted(frame), wanted)
    np.testing.assert_allclose(queried(engine, frame), wanted, rtol=1e-9)


def test_a_rule_of_format_3_still_takes_a_typed_code_for_a_date(engine):
    earlier = costrule.load_rule(FIXTURES / "format-3" / "results")._document
    assert SavedRule.of(earlier).codes_match_dates_as_text
    rule = costrule.Rule({**learned()._document, "codes_match_dates_as_text": True})
    frame = with_cells("joined", ["1900-01-01"])
    early, missing = (predicted(with_cells("joined", [cell])) for cell in ("1900-01-02", None))
    assert early[0] != missing[0]
    for found, wanted in [
        (predicted(typed(frame), rule), early),
        (queried(engine, frame, {"joined": "DATE"}, rule), early),
        (predicted(frame, rule), missing),
        (queried(engine, frame, rule=rule), missing),
    ]:
        np.testing.assert_allclose(found, wanted, rtol=1e-9)


def test_a_studys_column_of_dates_may_be_mostly_codes():
    frame = people(300).assign(t=np.arange(300) % 2, y=np.arange(300) % 7)
    frame.loc[:199, "joined"] = "-9"
    keys = {**QUICK, "cost": "t", "covariates": ["joined"], "missing_values": ["-9"]}
    rule = costrule.analyze(frame, **keys).rule
    assert SavedRule.of(rule._document).models.codings["joined"].kind == "date"


@pytest.mark.parametrize("kind", ["TEXT", "VARCHAR(20)"])
@pytest.mark.parametrize("column", ["income", "smokes"])
def test_words_and_codes_among_numbers_are_missing(engine, column, kind):
    cells, numbers = [*WORDS, "Refused", None], [" 1 ", "+1.", "0e0", "\t.0"]
    frame, plain = with_cells(column, [*cells, *numbers]), people(40)
    plain.loc[: len(cells) + 3, column] = [*[np.nan] * len(cells), 1, 1, 0, 0]
    np.testing.assert_array_equal(predicted(frame), predicted(plain))
    np.testing.assert_allclose(queried(engine, frame, {column: kind}), predicted(plain), rtol=1e-9)


@pytest.mark.parametrize("cell", ["1_000", "0x10", "1,5", "12%", "abc", " -   "])
def test_text_that_is_no_plain_number_stops_the_query(engine, cell):
    with pytest.raises(RuntimeError, match="'income' has text that is not a plain number"):
        queried(engine, with_cells("income", [cell]))


def test_the_checking_query_counts_the_cells_that_cannot_be_read(engine):
    (dialect, run), frame = engine, with_cells("income", ["NA", "-999.0", "abc", "1,5", "1e999"])
    dates = ["n/a", "1900-01-01", "01/02/2024", "2023-02-29", "2024-04-31", "2024-01-01 25:00"]
    frame.loc[:7, "joined"] = [*dates, "2024-02-29", "2000-02-29 23:59"]
    frame["smokes"] = ["unknown", "maybe", *["yes"] * 38]
    found = run(frame, learned().to_sql("new people", dialect, check=True)).set_index("column_name")
    assert list(found) == ["people", "missing_values", "unseen_values", "unreadable_values"]
    assert found.T.to_dict("list") == {
        "joined": [40, 2, 0, 4],
        "income": [40, 2, 0, 3],
        "smokes": [40, 1, 0, 1],
    }
