"""A query as layers of named values, written in DuckDB's dialect and translated by sqlglot."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sqlglot
from sqlglot import exp

_ROW, _PERSON = "costrule_row", "costrule_person"
_NAME = re.compile(r"costrule_\d+")


@dataclass(frozen=True)
class Dialect:
    """What sqlglot does not translate. `{}` stands for a column."""

    seconds: str
    """Since 1970, whatever the session's time zone."""
    packed: str = f"{_ROW} AS {_PERSON}"
    unpacked: str = f"{_PERSON}.*"
    """The table's own columns travel as one value, so that the query need not know them."""
    without_nan: str = "NULLIF({}, CAST('NaN' AS DOUBLE PRECISION))"
    fence: str = ""
    """What keeps the planner from copying a value's formula into each of its uses."""


DIALECTS = {
    "duckdb": Dialect("EPOCH(CAST({} AS TIMESTAMP))"),
    "postgres": Dialect(
        "CAST(EXTRACT(EPOCH FROM CAST({} AS TIMESTAMP)) AS DOUBLE PRECISION)",
        unpacked=f"({_PERSON}).*",
        fence=" OFFSET 0",
    ),
    "spark": Dialect(
        "TIMESTAMPDIFF(SECOND, TIMESTAMP_NTZ '1970-01-01', CAST({} AS TIMESTAMP_NTZ))",
        f"STRUCT({_ROW}.*) AS {_PERSON}",
        without_nan="NANVL({}, NULL)",
    ),
    "bigquery": Dialect(
        "UNIX_SECONDS(CAST({} AS TIMESTAMP))", without_nan="IF(IS_NAN({0}), NULL, {0})"
    ),
    "snowflake": Dialect(
        "DATE_PART(EPOCH_SECOND, CAST({} AS TIMESTAMP_NTZ))", f"{_ROW}.*", "* EXCLUDE ({})"
    ),
}


def number(value: float) -> str:
    """With an exponent, or some engines would take it for a decimal of fixed width."""
    text = repr(float(value) if math.isfinite(value) else math.copysign(1e300, value))
    text += "" if "e" in text else "e0"
    return f"({text})" if text.startswith("-") else text


def total(terms: Iterable[str]) -> str:
    """As a balanced tree, since engines limit how deeply an expression may nest."""
    listed = list(terms) or [number(0)]
    while len(listed) > 1:
        listed = [f"({' + '.join(listed[at : at + 8])})" for at in range(0, len(listed), 8)]
    return listed[0]


def weighted(pairs: Iterable[tuple[float, str]]) -> str:
    return total(f"{number(weight)} * {term}" for weight, term in pairs if weight)


def greatest(terms: Iterable[str]) -> str:
    first, *others = terms
    return f"GREATEST({', '.join([first, *others])})" if others else first


def clipped(term: str, low: float, high: float) -> str:
    return f"LEAST(GREATEST({term}, {number(low)}), {number(high)})"


def either(condition: str, then: str, otherwise: str) -> str:
    return f"CASE WHEN {condition} THEN {then} ELSE {otherwise} END"


def flag(condition: str) -> str:
    return either(condition, number(1), number(0))


class Layers:
    def __init__(self, dialect: str) -> None:
        self.name, self.dialect = dialect, DIALECTS[dialect]
        self._known: dict[str, str] = {}
        self._values: dict[str, tuple[int, str]] = {}
        """By name, each value's layer and its formula in the dialect."""

    def column(self, name: str) -> str:
        """One of the table's own. Users' names and texts are quoted, and never parsed."""
        return f"{_ROW}.{self._quoted(name)}"

    def text(self, value: str) -> str:
        return exp.Literal.string(value).sql(self.name)

    def cast(self, term: str, kind: str) -> str:
        return f"CAST({term} AS {exp.DataType.build(kind, dialect='duckdb').sql(self.name)})"

    def read(self, formula: str) -> str:
        """Name a formula of the table's columns, which is in the dialect already."""
        return self._add(formula, 0, formula)

    def let(self, formula: str) -> str:
        """Name a formula of named values."""
        if _NAME.fullmatch(formula) or formula in self._known:
            return self._known.get(formula, formula)
        layer = 1 + max((self._values[name][0] for name in _NAME.findall(formula)), default=0)
        return self._add(formula, layer, self._translated(formula))

    def _add(self, formula: str, layer: int, written: str) -> str:
        name = self._known.setdefault(formula, f"costrule_{len(self._known)}")
        self._values[name] = layer, written
        return name

    def _translated(self, formula: str) -> str:
        tree = sqlglot.parse_one(formula, read="duckdb")
        for node in tree.find_all(exp.Greatest, exp.Least):  # None of their terms is ever null.
            node.set("ignore_nulls", self.name not in ("bigquery", "snowflake"))
        return tree.sql(self.name, copy=False)

    def _quoted(self, name: str) -> str:
        return exp.to_identifier(name, quoted=True).sql(self.name)

    def select(self, table: str, outputs: Mapping[str, str]) -> str:
        """The table's columns, and then the outputs."""
        named = {
            re.sub(r"\W", "_", n) if self.name == "bigquery" else n: self.let(self.double(f))
            for n, f in outputs.items()
        }
        source = ".".join(map(self._quoted, table.split("."))) + f" AS {_ROW}"
        for layer in range(max(own for own, _ in self._values.values()) + 1):
            values = [
                f"{formula} AS {name}"
                for name, (own, formula) in self._values.items()
                if own == layer
            ]
            listed = ",\n  ".join(["*" if layer else self.dialect.packed, *values])
            source = (
                f"(\nSELECT {listed}\nFROM {source}{self.dialect.fence}) AS costrule_layer_{layer}"
            )
        own = [f"{name} AS {self._quoted(output)}" for output, name in named.items()]
        carried = self.dialect.unpacked.format(", ".join(self._values))
        return f"SELECT {', '.join([carried, *own])}\nFROM {source}"

    @staticmethod
    def double(formula: str) -> str:
        return f"CAST({formula} AS DOUBLE)"
