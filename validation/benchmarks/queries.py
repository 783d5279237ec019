"""Time the exported query of a rule of 20 covariates and four arms, in DuckDB and PostgreSQL."""

import json
import re
import time
import warnings
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import costrule
from validation.benchmarks import postgres

SIZES = (10_000, 100_000, 1_000_000)
ARMS = {"none": 0, "letter": 1, "call": 2, "visit": 4}
_SUM = "SELECT SUM(treat_probability) AS treated, SUM(score), {} FROM ({}) AS scored"


def people(rows: int, seed: int) -> pd.DataFrame:
    """Seventeen numbers and three categories."""
    generator = np.random.default_rng(seed)
    frame = pd.DataFrame(generator.normal(size=(rows, 17)).round(3)).add_prefix("x")
    towns = ["North", "South", "East", "West", "Zürich"]
    return frame.assign(**{f"town{each}": generator.choice(towns, rows) for each in range(3)})


def learned() -> costrule.Rule:
    frame, generator = people(20_000, 0), np.random.default_rng(1)
    arm = generator.integers(len(ARMS), size=len(frame))
    gain = 0.3 + 0.3 * frame["x0"] * (frame["x1"] > 0) + 0.2 * (frame["town0"] == "East")
    mean = np.sin(2 * frame["x2"]) + frame["x3"] * frame["x4"] + np.sqrt(arm) * gain
    study = frame.assign(t=np.array(list(ARMS))[arm], y=generator.normal(mean))
    keys = {"treatment": "t", "outcome": "y", "control": "none", "prices": ARMS, "budget": 1}
    return costrule.analyze(study, covariates=list(frame), randomized=True, threads=1, **keys).rule


def main() -> None:
    warnings.simplefilter("ignore")
    rule, home, records = learned(), postgres.programs(), []
    assert home, "PostgreSQL is not installed."
    by_arm = ", ".join(f'SUM("probability.{arm}")' for arm in ARMS)
    duck, pg = (
        _SUM.format(by_arm, rule.to_sql(postgres.TABLE, each)) for each in ("duckdb", "postgres")
    )
    with postgres.server(home) as client:
        for rows in SIZES:
            frame = people(rows, 2)
            wanted = rule.predict(frame)["treat_probability"].sum()
            with duckdb.connect() as connection:
                connection.from_df(frame).create(postgres.quoted(postgres.TABLE))
                start = time.perf_counter()
                treated = connection.sql(duck).fetchall()[0][0]
                in_duckdb = time.perf_counter() - start
            said = client(
                f"{postgres.loading(frame, {})}ANALYZE;\n\\timing on\n{pg};"
            ).stdout.decode()
            np.testing.assert_allclose([treated, float(said.split()[1].split(",")[0])], wanted)
            in_postgres = float(re.findall(r"Time: ([\d.]+) ms", said)[0]) / 1000
            records.append(
                {"rows": rows, "duckdb": round(in_duckdb, 1), "postgres": round(in_postgres, 1)}
            )
            print(records[-1], flush=True)
    Path("docs/validation/speed-queries.json").write_text(
        json.dumps({"queries": records}, indent=1) + "\n"
    )


if __name__ == "__main__":
    main()
