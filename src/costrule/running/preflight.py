"""Read and check the data before Snakemake starts, so that bad input disturbs nothing.

It runs as a process of its own, which keeps the table out of the scheduler's memory. Its
arguments are the number of threads, and a folder that holds the settings and takes the answer.
"""

import json
import os
import sys
import traceback
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from costrule.artifacts.storage import file_hash, write_aside
from costrule.base.errors import InputError
from costrule.base.parallel import in_threads
from costrule.config.settings import Settings
from costrule.policy.saved import read_rule, saved_rule_at
from costrule.running import process
from costrule.running.data import Files, files_named
from costrule.running.folder import Folder, artifact_file
from costrule.running.graph import prepare_job
from costrule.running.messages import explain
from costrule.running.target import read_target, tables_of

if TYPE_CHECKING:
    from costrule.artifacts.table import Table

REQUEST, ANSWER, LOG = "settings.json", "answer.json", "errors.log"


def prepared_tables(
    settings: Settings, data: Files, rule: Path | None = None, threads: int = 1
) -> dict[str, "Table[Any]"]:
    from costrule.running.reading import read_files, study_request
    from costrule.stages.prepare import prepare

    saved = read_rule(rule) if (rule := rule or saved_rule_at(settings.rule)) else None
    study = read_files(data, study_request(settings, saved))
    made = prepare(study, settings, saved, threads, read_target(settings, saved))
    return prepare_job(settings).artifacts(made)


def _check(settings: Settings, threads: int) -> dict[str, Any]:
    from costrule.artifacts.parquet import write_table
    from costrule.config.against_data import check_against_data
    from costrule.diagnostics.conflicts import check_counts

    tables = prepared_tables(settings, files_named(settings.data), threads=threads)
    facts = tables["prepare/people"].notes["facts"]
    check_against_data(settings, facts)
    check_counts(tables, settings)
    kept = Folder(Path(settings.output)).checked

    def keep(artifact: str) -> tuple[str, str]:
        aside = write_aside(kept / Path(artifact).name, partial(write_table, tables[artifact]))
        aside.replace(kept / (digest := file_hash(aside)))
        return artifact_file(artifact), digest

    return {"outputs": dict(in_threads(keep, tables, threads)), "facts": facts}


def main(threads: str, folder: str) -> int:
    with Path(folder, LOG).open("w") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    settings = Settings(**json.loads(Path(folder, REQUEST).read_bytes()))
    process.use_one_thread_per_library()
    process.skip_imports_for_reading(*tables_of(settings))
    process.end_soon_when_stopped()
    try:
        answer = _check(settings, int(threads))
    except InputError as error:
        answer = {"error": str(error)}
    except (OSError, MemoryError) as error:
        answer = {"error": explain(error)}
    except Exception:
        traceback.print_exc()
        return 1
    Path(folder, ANSWER).write_text(json.dumps(answer))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
