"""What each database engine writes in its own way. `{}` stands for a formula."""

import math
from dataclasses import dataclass

ROW, PERSON = "costrule_row", "costrule_person"


@dataclass(frozen=True, kw_only=True)
class Dialect:
    title: str
    text: str = "TEXT"
    double: str = "DOUBLE"
    literal: str = "{}"
    """A number that is written with an exponent, as a double."""
    type_name: str = "LOWER(TYPEOF({}))"
    is_text: str | None = None
    """Whether a column holds text, where the engine can tell faster than by its type's name."""
    seconds: str
    """A date or a time in whole seconds since 1970, whatever the connection's time zone."""
    without_nan: str = "NULLIF({}, CAST('NaN' AS DOUBLE PRECISION))"
    matches: str
    """Whether a pattern occurs anywhere in a text."""
    replace_all: str = "REGEXP_REPLACE({}, {}, {})"
    group: str = "\\"
    """What stands before the number of a pattern's group, in a replacement."""
    failure: str
    """A formula that stops the query, and shows a text."""
    packed: str = f"{ROW} AS {PERSON}"
    unpacked: str = f"{PERSON}.*"
    """The table's own columns travel as one value, so that the query need not know them."""
    fence: str = ""
    """What keeps the planner from copying a value's formula into each of its uses."""
    first_layer: str = "{}"
    """What is wrapped around the query that reads the table."""
    last_layer: str = "{}"
    """What is wrapped around the subquery from which the outputs are selected."""
    unfit_in_a_name: str | None = None
    """A pattern of the characters that a column's name may not have."""
    longest_name: int = 255
    most_columns: float = math.inf
    most_characters: float = math.inf


def _seeming_to_be_one_row() -> str:
    """Keep PostgreSQL from compiling the query, which can take hours for formulas this long.

    It compiles whatever it expects to be costly. It expects a limit that it cannot foresee to
    keep a tenth of the rows, and a limit of null keeps them all.
    """
    query = "{}"
    for _ in range(12):
        query = f"SELECT * FROM ({query}) AS costrule_all LIMIT (SELECT NULL::bigint)"
    return query


DIALECTS = {
    "duckdb": Dialect(
        title="DuckDB",
        seconds="TRUNC(CASE WHEN TYPEOF({0}) LIKE '%TIME ZONE' "
        "THEN EPOCH(CAST({0} AS TIMESTAMPTZ)) ELSE EPOCH(CAST({0} AS TIMESTAMP)) END)",
        matches="REGEXP_MATCHES({}, {})",
        replace_all="REGEXP_REPLACE({}, {}, {}, 'g')",
        failure="ERROR({})",
    ),
    "postgres": Dialect(
        title="PostgreSQL",
        double="FLOAT8",
        literal="{}::FLOAT8",
        type_name="CAST(PG_TYPEOF({}) AS TEXT)",
        # COALESCE gives a domain its base type.
        is_text="(PG_TYPEOF(COALESCE({}, NULL)) <> ALL "
        "('{{float8,int4,int8,numeric,float4,int2,bool,date,timestamp,timestamptz}}'::REGTYPE[]))",
        seconds="TRUNC(CASE WHEN PG_TYPEOF({0}) = 'timestamptz'::REGTYPE "
        "THEN DATE_PART('epoch', CAST({0} AS TIMESTAMPTZ)) "
        "ELSE DATE_PART('epoch', CAST({0} AS TIMESTAMP)) END)",
        matches="({} ~ {})",
        replace_all="REGEXP_REPLACE({}, {}, {}, 'g')",
        failure="CAST({} AS INTEGER)",
        unpacked=f"({PERSON}).*",
        fence=" OFFSET 0",
        first_layer=_seeming_to_be_one_row(),
        # Joined as one row, it would get a nested loop. The planner expects this series to have
        # 1,000 rows: enough for a hash join, and too few to compile the query.
        last_layer="(SELECT *, GENERATE_SERIES(1, (SELECT 1)) AS costrule_once\n"
        "FROM {}) AS costrule_scored",
        longest_name=63,
        most_columns=1_600,
    ),
    "spark": Dialect(
        title="Spark",
        text="STRING",
        seconds="CASE WHEN TYPEOF({0}) = 'timestamp' THEN UNIX_SECONDS(CAST({0} AS TIMESTAMP)) "
        "ELSE TIMESTAMPDIFF(SECOND, TIMESTAMP_NTZ '1970-01-01', CAST({0} AS TIMESTAMP_NTZ)) END",
        without_nan="NANVL({}, NULL)",
        matches="REGEXP_LIKE({}, {})",
        group="$",
        failure="RAISE_ERROR({})",
        packed=f"STRUCT({ROW}.*) AS {PERSON}",
    ),
    "bigquery": Dialect(
        title="BigQuery",
        text="STRING",
        double="FLOAT64",
        seconds="UNIX_SECONDS(CAST({} AS TIMESTAMP))",
        without_nan="IF(IS_NAN({0}), NULL, {0})",
        matches="REGEXP_CONTAINS({}, {})",
        failure="ERROR({})",
        unfit_in_a_name="[^A-Za-z0-9_]",
        most_columns=10_000,
        most_characters=1_024_000,
    ),
    "snowflake": Dialect(
        title="Snowflake",
        type_name="LOWER(TYPEOF(TO_VARIANT({})))",
        seconds="DATE_PART(EPOCH_SECOND, {})",
        matches="(REGEXP_INSTR({}, {}) > 0)",
        failure="CAST({} AS INTEGER)",
        packed=f"{ROW}.*",
        unpacked="* EXCLUDE ({})",
    ),
}
