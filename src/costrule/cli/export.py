"""`costrule export`: write a saved option as one SQL query."""

import sys
from pathlib import Path

from costrule.artifacts.storage import write_whole
from costrule.base.phrases import printable
from costrule.cli.score import refuse_to_overwrite
from costrule.policy.saved import read_rule
from costrule.policy.scoring import Scorer
from costrule.policy.sql.query import checking_query, query, warnings_about
from costrule.report.account import not_the_advice


def export_query(
    output: Path, dialect: str, table: str, option: str | None, out: Path, check: bool
) -> None:
    refuse_to_overwrite(output, out)
    scorer = Scorer.of(read_rule(output), option)
    written = (checking_query if check else query)(scorer, table, dialect)
    write_whole(out, f"{written}\n".encode())
    for warning in [*not_the_advice(scorer, "--option advised"), *warnings_about(scorer)]:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    does = f"checks {table} for the option {scorer.name!r}"
    print(
        printable(
            f"Wrote {out}, which "
            f"{does if check else f'applies the option {scorer.name!r} to {table}'}."
        )
    )
