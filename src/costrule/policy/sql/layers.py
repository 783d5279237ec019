"""A query as layers of named values. Each layer works out those that need only earlier ones."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from sqlglot import exp

from costrule.base.errors import InputError
from costrule.policy.sql.dialects import DIALECTS, ROW

_NAME = re.compile(r"costrule_\d+")
_NUMBER = re.compile(r"\b\d+(?:\.\d+)?e[-+]?\d+")


@dataclass(frozen=True)
class _Value:
    formula: str
    layer: int
    uses: Collection[str]


class Layers:
    def __init__(self, dialect: str) -> None:
        self.name, self.dialect = dialect, DIALECTS[dialect]
        self._names: dict[str, str] = {}
        self._values: dict[str, _Value] = {}

    def column(self, name: str) -> str:
        """One of the table's own. Users' names and texts are quoted, and never parsed."""
        return f"{ROW}.{self.quoted(name)}"

    def quoted(self, name: str) -> str:
        return exp.to_identifier(name, quoted=True).sql(self.name)

    def text(self, value: str) -> str:
        """A text as a literal. Control characters go by number, since an editor may change them."""
        parts = [
            f"CHR({ord(part)})" if place % 2 else exp.Literal.string(part).sql(self.name)
            for place, part in enumerate(re.split(r"([\x01-\x1f\x7f-\xa0])", value))
            if part or not value
        ]
        return parts[0] if len(parts) == 1 else f"({' || '.join(parts)})"

    def double(self, formula: str) -> str:
        return f"CAST({formula} AS {self.dialect.double})"

    def read(self, formula: str, *uses: str) -> str:
        """Name a formula that may hold users' text. It reads the table, or the values in `uses`."""
        layer = 1 + max((self._values[name].layer for name in uses), default=-1)
        return self._add(formula, _Value(formula, layer, uses))

    def let(self, formula: str) -> str:
        """Name a formula of numbers and named values."""
        if _NAME.fullmatch(formula) or formula in self._names:
            return self._names.get(formula, formula)
        uses = set(_NAME.findall(formula))
        layer = 1 + max((self._values[name].layer for name in uses), default=0)
        written = _NUMBER.sub(self.dialect.literal.format(r"\g<0>"), formula)
        return self._add(formula, _Value(written, layer, uses))

    def _add(self, formula: str, value: _Value) -> str:
        name = self._names.setdefault(formula, f"costrule_{len(self._names)}")
        self._values[name] = value
        return name

    def source(
        self, table: str, wanted: Iterable[str], unless_it_has: Sequence[str] = ()
    ) -> tuple[str, list[str]]:
        """A subquery with the table's columns and the `wanted` values, and all its values' names.

        It fails as ambiguous if the table has any of the columns in `unless_it_has`.
        """
        last_use = self._last_uses(wanted)
        source = ".".join(map(self.quoted, table.split("."))) + f" AS {ROW}"
        if names := list(map(self.quoted, unless_it_has)):
            added = ", ".join(f"1 AS {name}" for name in names)
            source += f"\nCROSS JOIN (SELECT {added}) AS rename_the_columns_that_scoring_adds"
            source += f"\nWHERE {' AND '.join(f'{name} = 1' for name in names)}"
        values = {name: value for name, value in self._values.items() if name in last_use}
        columns: list[str] = []
        for layer in range(1 + max((value.layer for value in values.values()), default=0)):
            new = [name for name, value in values.items() if value.layer == layer]
            carried = [name for name in columns if last_use[name] > layer]
            if not layer:
                listed = [self.dialect.packed]
            elif self.dialect.fence:  # Each row is copied at a fence, so it should be narrow.
                listed, columns = [", ".join([self.dialect.packed.split()[-1], *carried])], carried
            else:
                listed = ["*"]
            columns = [*columns, *new]
            self._check_size(len(columns), self.dialect.most_columns, "columns at once")
            listed += (f"{values[name].formula} AS {name}" for name in new)
            query = "SELECT " + ",\n  ".join(listed) + f"\nFROM {source}{self.dialect.fence}"
            query = query if layer else self.dialect.first_layer.format(query)
            source = f"(\n{query}) AS costrule_layer_{layer}"
        return source, columns

    def _last_uses(self, wanted: Iterable[str]) -> dict[str, float]:
        """For each value that the wanted ones need, the last layer that reads it."""
        last_use = dict.fromkeys(wanted, float("inf"))
        for name, value in reversed(self._values.items()):
            for used in value.uses if name in last_use else ():
                last_use[used] = max(last_use.get(used, 0), value.layer)
        return last_use

    def select(
        self, table: str, outputs: Mapping[str, str], texts: Mapping[str, str] | None = None
    ) -> str:
        """The query for the table's columns, the outputs, and then texts that all rows share."""
        named = {
            name: self.let(self.double(formula))
            for name, formula in zip(self._fit_names(outputs), outputs.values(), strict=True)
        }
        every = named | {name: self.text(text) for name, text in (texts or {}).items()}
        source, columns = self.source(table, named.values(), unless_it_has=list(every))
        added = [f"{value} AS {self.quoted(name)}" for name, value in every.items()]
        carried = self.dialect.unpacked.format(", ".join(columns))
        query = (
            f"SELECT {', '.join([carried, *added])}\nFROM {self.dialect.last_layer.format(source)}"
        )
        self._check_size(len(query), self.dialect.most_characters, "characters")
        return query

    def _fit_names(self, names: Iterable[str]) -> list[str]:
        """The names as the engine allows them. Where that makes two alike, they are numbered."""
        unfit, most = self.dialect.unfit_in_a_name, self.dialect.longest_name
        fit = [re.sub(unfit, "_", name) if unfit else name for name in names]
        kept = [name.encode()[:most].lower() for name in fit]
        for place, short in enumerate(kept):
            if kept.count(short) > 1:
                start = fit[place].encode()[: most - 3].decode(errors="ignore")
                fit[place] = f"{start}_{kept[: place + 1].count(short)}"
        return fit

    def _check_size(self, size: int, most: float, what: str) -> None:
        if size > most:
            raise InputError(
                f"This option's query needs {size:,} {what}, and {self.dialect.title} takes at "
                f"most {most:,}.\nExport the option simple, or learn the rule with fewer "
                "rule_covariates or arms. Or score an export of the table with costrule score."
            )
