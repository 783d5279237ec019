"""Read and check the data before Snakemake starts, so that bad input disturbs nothing.

It runs as a process of its own, which keeps the table out of the scheduler's memory. Its argument
is the number of threads. It reads the settings on standard input, and answers on standard output.
"""

import json
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from costrule.artifacts.storage import file_hash, write_aside
from costrule.base.errors import InputError
from costrule.base.parallel import in_threads
from costrule.config.settings import Settings
from costrule.rule.saved import read_rule, saved_rule_at
from costrule.running import process
from costrule.running.folder import Folder, artifact_file
from costrule.running.graph import prepare_job
from costrule.running.messages import explain

if TYPE_CHECKING:
    from costrule.artifacts.table import Table


def prepared_tables(
    settings: Settings, data: Path, rule: Path | None = None, threads: int = 1
) -> dict[str, "Table[Any]"]:
    from costrule.readers.files import read_file
    from costrule.rule.judged import request_of
    from costrule.stages.prepare import prepare

    saved = read_rule(rule) if (rule := rule or saved_rule_at(settings.rule)) else None
    made = prepare(read_file(data, request_of(settings, saved)), settings, saved, threads)
    return prepare_job(settings).artifacts(made)


def _check(settings: Settings, threads: int) -> dict[str, Any]:
    from costrule.artifacts.parquet import write_table
    from costrule.config.against_data import check_against_data
    from costrule.diagnostics.conflicts import check_counts

    tables = prepared_tables(settings, Path(settings.data or ""), threads=threads)
    facts = tables["prepare/people"].notes["facts"]
    check_against_data(settings, facts)
    check_counts(tables, settings)
    kept = Folder(Path(settings.output)).checked

    def keep(artifact: str) -> tuple[str, str]:
        aside = write_aside(kept / Path(artifact).name, partial(write_table, tables[artifact]))
        aside.replace(kept / (digest := file_hash(aside)))
        return artifact_file(artifact), digest

    return {"outputs": dict(in_threads(keep, tables, threads)), "facts": facts}


def main(threads: int) -> None:
    settings = Settings(**json.load(sys.stdin))
    process.use_one_thread_per_library()
    process.collect_garbage_seldom()
    process.skip_imports_for_reading(Path(settings.data or ""))
    try:
        answer = _check(settings, threads)
    except InputError as error:
        answer = {"error": str(error)}
    except (OSError, MemoryError) as error:
        answer = {"error": explain(error)}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main(int(sys.argv[1]))
