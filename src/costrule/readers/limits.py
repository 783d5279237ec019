"""The largest tables that are read. Past these, a clear refusal beats running out of memory."""

from costrule.base.errors import InputError

LIMITS = {
    "rows": 10_000_000,
    "columns": 20_000,
    "covariates": 2_000,
    "arms": 21,
    "doses": 32,
    "budgets": 200,
    "limits": 20,
    "groups under equal_across": 30,
    "cells in the columns used": 1_000_000_000,
    "levels": 50_000,
    "bytes when unpacked": 8 * 2**30,
    "bytes in one line": 8 * 2**20,
    "cells in one sheet": 100_000_000,
    "bytes in a config": 2**20,
    "values in a config": 50_000,
}


def enforce(subject: str, what: str, count: int) -> None:
    if count > LIMITS[what]:
        remedy = {
            "levels": "Group its levels, or if it is an identifier, remove it from covariates.",
            "bytes in one line": "Check that it is a table with one person on each line.",
            **dict.fromkeys(("covariates", "budgets", "limits"), "Name fewer."),
            "groups under equal_across": "Join some of them, in a column of their own.",
            "bytes in a config": "Check that you named the config, not the data.",
            "values in a config": "Check it for aliases that repeat one another.",
        }.get(what, "Keep only the rows and columns that the analysis needs.")
        raise InputError(f"{subject} has more than the limit of {LIMITS[what]:,} {what}.\n{remedy}")


def enforce_shape(subject: str, rows: int, columns: int, used: int) -> None:
    enforce(subject, "rows", rows)
    enforce(subject, "columns", columns)
    enforce(subject, "cells in the columns used", rows * used)
