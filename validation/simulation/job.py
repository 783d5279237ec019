"""A simulation's jobs: `chunk SPEC OUT` simulates, and `summary OUT CHUNK...` sums up."""

import json
import sys
from pathlib import Path

from costrule.artifacts.storage import write_whole
from costrule.base.errors import InputError
from costrule.running import process


def chunk(specification: str, output: str) -> None:
    from costrule.artifacts.parquet import parquet_bytes
    from costrule.artifacts.table import Table
    from validation.simulation.plan import Chunk
    from validation.simulation.replication import replicate

    work, records = Chunk(**json.loads(specification)), []
    cell = {"design": work.design, "method": work.method, "n": work.rows}
    for repetition in range(work.start, work.stop):
        extras = [name for name, count in work.extras.items() if repetition < count]
        found = replicate(work.design, work.rows, work.keys, extras, work.seed, repetition)
        records += [{**cell, **record} for record in found]
        print(f"Finished repetition {repetition}.", flush=True)
    absent = {n: "" if isinstance(v, str) else float("nan") for r in records for n, v in r.items()}
    write_whole(Path(output), parquet_bytes(Table.of_records([absent | each for each in records])))


def summary(file: str, *chunks: str) -> None:
    import pandas as pd

    from validation.simulation.measures import by_factor, summarise
    from validation.simulation.plots import width_plot

    output = Path(file).parent
    runs = pd.concat(map(pd.read_parquet, chunks), ignore_index=True)
    for stale in output.glob("records/summary.*"):  # Snakemake stamps the new one.
        stale.unlink()
    table = pd.concat([summarise(runs), by_factor(runs)]).dropna(axis=1, how="all")
    write_whole(output / "summary.csv", table.to_csv(index=False, float_format="%.4g").encode())
    write_whole(output / "widths.png", width_plot(runs))


if __name__ == "__main__":
    process.use_one_thread_per_library()
    try:
        (chunk if sys.argv[1] == "chunk" else summary)(*sys.argv[2:])
    except InputError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
