"""The engines that run a query. PostgreSQL is started for the tests, on loopback alone."""

import io
import os

import pandas as pd
import pytest

from validation.benchmarks import postgres
from validation.benchmarks.postgres import quoted


def in_duckdb(frame, query, types=(), zone="UTC"):
    """`types` gives some columns a type of the engine's."""
    duckdb = pytest.importorskip("duckdb")
    columns = (
        f"CAST({quoted(n)} AS {types[n]}) AS {quoted(n)}" if n in types else quoted(n)
        for n in frame
    )
    with duckdb.connect() as connection:
        connection.register("given", frame)
        connection.sql(f"SET TimeZone = '{zone}'")
        connection.sql(f'CREATE TABLE "new people" AS SELECT {", ".join(columns)} FROM given')
        try:
            return connection.sql(query).df()
        except duckdb.Error as error:
            raise RuntimeError(str(error)) from None


@pytest.fixture(scope="module")
def in_postgres():
    if not (home := postgres.programs()):
        required = os.environ.get("COSTRULE_REQUIRE_POSTGRES")
        (pytest.fail if required else pytest.skip)("PostgreSQL is not installed.")
    with postgres.server(home) as client:

        def run(frame, query, types=(), zone="UTC"):
            done = client(
                f"SET TIME ZONE '{zone}';\n{postgres.loading(frame, dict(types))}{query};"
            )
            if done.returncode:
                raise RuntimeError(done.stderr.decode())
            return pd.read_csv(io.BytesIO(done.stdout), lineterminator="\n")

        yield run


@pytest.fixture(params=["duckdb", "postgres"])
def engine(request):
    """Its dialect, and a function of a frame and a query. A failed query is a RuntimeError."""
    return request.param, in_duckdb if request.param == "duckdb" else request.getfixturevalue(
        "in_postgres"
    )
