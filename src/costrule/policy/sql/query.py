"""One SELECT that scores a table by a saved option, and one that checks the table first."""

from typing import get_args

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.policy.identity import RULE_ID
from costrule.policy.schema import SavedLimits
from costrule.policy.scoring import Scorer
from costrule.policy.sql.columns import Columns, Flaw
from costrule.policy.sql.dialects import DIALECTS
from costrule.policy.sql.formulas import either, number, total
from costrule.policy.sql.layers import Layers
from costrule.policy.sql.values import written
from costrule.readers.names import folded
from costrule.views.scope import GAP


def query(scorer: Scorer, table: str, dialect: str) -> str:
    """The query for the table's columns, each person's score and chances, and the rule's id."""
    layers = _layers(table, dialect)
    score, chances = written(Columns(layers, scorer.saved), scorer.saved_option)
    chances = [layers.let(layers.double(each)) for each in chances]
    treated = layers.let(either(f"{total(chances)} > 1", number(1), total(chances)))
    outputs = {"score": score, "treat_probability": treated}
    if len(chances) > 1:
        by_arm = zip(scorer.saved.arms, [f"1 - {treated}", *chances], strict=True)
        outputs |= {f"probability.{arm}": chance for arm, chance in by_arm}
    read = set(map(folded, scorer.saved_option.needed))
    numbers, texts = (
        {"costrule_" * (folded(name) in read) + name: value for name, value in added.items()}
        for added in (outputs, {RULE_ID: scorer.rule_id})
    )
    return layers.select(table, numbers, texts)


def checking_query(scorer: Scorer, table: str, dialect: str) -> str:
    """The query for a row per column that the option reads, with a count of each flaw."""
    layers = _layers(table, dialect)
    columns = Columns(layers, scorer.saved, only_counts=True)
    written(columns, scorer.saved_option)
    if not columns.flaws:
        raise InputError(f"The option {scorer.name!r} reads no column, so there is none to check.")
    flags = {
        name: {
            flaw: layers.let(either(" OR ".join(conditions.get(flaw, ["FALSE"])), "1", "0"))
            for flaw in get_args(Flaw)
        }
        for name, conditions in columns.flaws.items()
    }
    every = list(dict.fromkeys(flag for by_flaw in flags.values() for flag in by_flaw.values()))
    sums = ", ".join(f"SUM({flag}) AS {flag}" for flag in every)
    rows = (
        f"SELECT {layers.text(name)} AS column_name, people, "
        + ", ".join(f"{flag} AS {flaw}_values" for flaw, flag in by_flaw.items())
        + " FROM costrule_counts"
        for name, by_flaw in flags.items()
    )
    counts = f"SELECT COUNT(*) AS people, {sums}\nFROM {layers.source(table, every)[0]}"
    return f"WITH costrule_counts AS (\n{counts})\n" + "\nUNION ALL ".join(rows)


def warnings_about(scorer: Scorer) -> list[str]:
    """What `predict` would find on a list, and a query cannot."""
    followed = scorer.saved_option.followed
    if followed.option.policy.limits == "kept":
        return _unguarded(followed.saved.limits) if followed.saved.limits else []
    if not scorer.saved.limits:
        return []
    return [
        f"The option {scorer.name!r} does not follow the limits, so its query may treat people "
        "whom they bar."
    ]


def _unguarded(limits: SavedLimits) -> list[str]:
    """A warning for each way in which somebody can pass a never or an always unnoticed."""
    return limits.unchecked_spellings() + [
        f"The query does not stop at a missing value in the column {name!r}, since the study may "
        "have had some too. No never or always on that column covers such a person. The checking "
        "query counts them."
        for name in limits.menu_columns
        if GAP in limits.scope.seen.get(name, ())
    ]


def _layers(table: str, dialect: str) -> Layers:
    name = str(dialect).strip().lower().replace("postgresql", "postgres")
    if name not in DIALECTS:
        raise InputError(
            f"There is no dialect {dialect!r}.{did_you_mean(name, DIALECTS)}\n"
            f"Choose among {listing(DIALECTS)}."
        )
    if not isinstance(table, str) or not all(table.split(".")):
        raise InputError(f"The table is {table!r}.\nGive its name, with any schema before a dot.")
    return Layers(name)
