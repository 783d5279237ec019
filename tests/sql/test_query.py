"""The exported query against `predict`, in real engines."""

import functools
import json

import numpy as np
import pandas as pd
import pytest
import sqlglot

import costrule
from costrule import InputError
from support import FIXTURES, QUICK, small_study, succeed, warnings_of

pytestmark = pytest.mark.xdist_group("sql")
ODD = 'it\'s "odd"; -- \\ {x} costrule_1'
LEVELS = ["North", "O'Brien'); DROP TABLE t; --", "Östra", "7", "back\\slash"]
LIMITS = [
    {"arm": "visit", "at_most": 0.1},
    {"among": {"place": LEVELS[1]}, "at_least": 0.6},
    {"among": {"flag": True}, "arm": "call", "at_most": 0},
    {"resource": "hours", "at_most": 0.3},
    {"equal_across": "grade"},
]


def people(rows, seed):
    generator = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "row number": np.arange(rows),
            ODD: generator.normal(size=rows),
            "gappy": np.where(
                generator.random(rows) < 0.15, np.nan, generator.lognormal(size=rows)
            ),
            "place": generator.choice([*LEVELS, None], rows),
            "grade": generator.integers(1, 4, rows),
            "flag": generator.random(rows) < 0.3,
            "joined": pd.Timestamp("2020-01-01")
            + pd.to_timedelta(generator.integers(0, 900, rows), "D"),
            "risk": np.where(generator.random(rows) < 0.1, np.nan, generator.integers(0, 6, rows)),
            "home": generator.integers(0, rows // 2, rows),
        }
    )
    frame.loc[::11, "joined"], frame.loc[::13, "gappy"] = pd.NaT, -999
    return frame.assign(plan=np.where(frame["flag"], "call", "none"))


@functools.cache
def learned(kind):
    frame, generator = people(2600 if kind == "two arms" else 900, 0), np.random.default_rng(1)
    names = ["none", "call", "visit", "letter"][: {"two arms": 2, "several": 4}.get(kind, 3)]
    arm, x = generator.integers(len(names), size=len(frame)), frame[ODD]
    arm[(frame["grade"] == 3) & (arm == 2) & (kind == "limits")] = 0
    effect = (
        np.sin(2 * x) * (1 + frame["flag"]) + frame["gappy"].isna() + (frame["place"] == "Östra")
    )
    effect += (frame["joined"] > "2021-03-01") * x * (frame["grade"] == 2) + 0.4 * arm
    frame["t"], frame["y"] = np.array(names)[arm], generator.normal((arm > 0) * effect + x**2, 0.3)
    frame["c"] = arm * np.abs(x + 0.3 * arm) - 0.2 * (arm > 0) + generator.normal(0, 0.1, len(arm))
    frame["hours"] = (arm > 0) * generator.gamma(4, 0.2 + 0.1 * frame["flag"])
    keys = {**QUICK, "control": "none", "budget": 0.35, "alpha": 0, "rankings": "risk"}
    keys |= {"covariates": list(frame)[1:7], "categorical": "grade", "fixed_rules": "plan"}
    keys |= {
        "missing_values": {"gappy": [-999]},
        "learners": ["glm", "gam", "quadratic", "lightgbm"],
    }
    more = {
        "several": {"outcome_value": 2},
        "limits": {"limits": LIMITS},
        "homes": {"assign_by": "home"},
    }
    return costrule.analyze(frame, **keys, **more.get(kind, {})).rule


def new_people():
    frame = people(400, 2)
    frame.loc[:5, "place"] = ["new", " north ", "NA", "", "7", "ÖSTRA"[0] + "stra"]
    frame.loc[6:8, "grade"] = 9
    frame.loc[9, ODD], frame.loc[10, "risk"] = np.nan, 1e6
    return frame


def assert_same(rule, frame, engine, option):
    dialect, run = engine
    found = run(frame, rule.to_sql("new people", dialect, option)).sort_values(frame.columns[0])
    scored = rule.predict(frame, option=option)
    wanted = scored.filter(regex="^score|probability")
    assert list(found) == [*frame, *wanted, "rule_id"]
    assert list(found["rule_id"]) == list(scored["rule_id"])
    np.testing.assert_allclose(found[list(wanted)].astype(float), wanted, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("option", ["rule", "simple", "random", "ranking:risk", "plan"])
@pytest.mark.parametrize("kind", ["two arms", "several", "limits", "homes"])
def test_the_query_gives_what_predict_does(engine, kind, option):
    assert_same(learned(kind), new_people(), engine, option)


def test_a_check_can_tell_which_rule_a_query_applied(engine):
    dialect, run = engine
    used = costrule.analyze(small_study(), **QUICK)
    queried = run(small_study(seed=1), used.rule.to_sql("new people", dialect))
    same, other = (
        warnings_of(costrule.analyze(queried, **QUICK, rule=result.rule))
        for result in (used, used.what_if(budget=1.2))
    )
    assert "other_rule" not in same
    assert queried["rule_id"][0] in other["other_rule"]


def test_the_rules_hold_every_kind_of_model_and_a_tie():
    text = json.dumps(learned("several")._document)
    assert all(f'"{kind}"' in text for kind in ("trees", "steps", "curves", "product", "contrast"))
    assert (
        learned("two arms").predict(new_people(), option="simple")["treat_probability"] % 1
    ).any()


def test_a_rule_of_an_earlier_format_is_exported_too(engine):
    frame = pd.read_csv(FIXTURES / "format-2" / "next_year.csv")
    assert_same(
        costrule.load_rule(FIXTURES / "format-2" / "results"), frame.reset_index(), engine, "rule"
    )


@pytest.mark.lowest
@pytest.mark.parametrize("dialect", ["spark", "bigquery", "snowflake"])
def test_the_other_dialects_parse_and_keep_a_users_text_as_text(dialect):
    (tree,) = sqlglot.parse(learned("limits").to_sql("crm.new people", dialect, "simple"), dialect)
    assert LEVELS[1].lower() in {each.this for each in tree.find_all(sqlglot.exp.Literal)}
    assert LEVELS[4] in {each.this for each in tree.find_all(sqlglot.exp.Literal)}
    assert [(each.db, each.name) for each in tree.find_all(sqlglot.exp.Table)] == [
        ("crm", "new people")
    ]


def test_the_command_writes_it_and_a_model_without_sql_is_refused(tmp_path):
    learned("several").save(tmp_path / "rule.json")
    flags = ("--sql", "PostgreSQL", "--table", "crm", "--option", "simple", "--out", "rule.sql")
    succeed(tmp_path, "costrule", "export", "rule.json", *flags)
    assert (tmp_path / "rule.sql").read_text().strip() == learned("several").to_sql(
        "crm", "postgres", "simple"
    )
    rule = costrule.analyze(small_study(), **QUICK, learners="svm").rule
    with pytest.raises(InputError, match="from svm, which cannot be written as SQL"):
        rule.to_sql("crm")
    with pytest.raises(InputError, match="Did you mean 'snowflake'"):
        rule.to_sql("crm", "snowflak")


@pytest.mark.parametrize("kind", ["several", "homes"])
@pytest.mark.parametrize(
    "join",
    [
        'JOIN contacts ON person = "row number"',
        'WHERE NOT EXISTS (SELECT FROM contacts WHERE person = "row number")',
        'WHERE treat_probability = 1 AND "row number" IN (SELECT person FROM contacts)',
        'JOIN ({query}) AS again USING ("row number")',
    ],
)
def test_postgres_neither_compiles_the_query_nor_loops_over_a_join(in_postgres, kind, join):
    query = learned(kind).to_sql("new people", "postgres")
    script = f"""
        INSERT INTO "new people" SELECT people.* FROM "new people" people, GENERATE_SERIES(1, 50);
        CREATE TEMP TABLE contacts AS SELECT GENERATE_SERIES(1, 20000)::BIGINT AS person;
        ANALYZE "new people", contacts;
        EXPLAIN SELECT * FROM ({query}) AS scored {join.format(query=query)}"""
    plan = "\n".join(in_postgres(new_people(), script)["QUERY PLAN"])
    assert "JIT" not in plan
    assert "Nested Loop" not in plan
    assert "Join" in plan
