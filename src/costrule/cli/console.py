"""What `costrule run` shows of Snakemake's log: a bar on a terminal, and any warnings."""

import logging
import sys
from typing import Any

from costrule.running import snakefile


class Console(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self.bar: Any = None
        self.mishap: OSError | None = None
        """What stopped Snakemake itself, such as a full disk."""
        self.interrupted = False

    def filter(self, record: logging.LogRecord) -> bool:
        event = str(getattr(record, "event", ""))
        if event == "progress" and sys.stderr.isatty():
            self._advance(record.__dict__["done"], record.__dict__["total"])
        if record.levelno < logging.WARNING:
            return record.getMessage().startswith(("Nothing to be done", "Trying to restart"))
        if isinstance(error := sys.exception(), OSError):
            self.mishap = error
            return False
        # A job that has explained its own failure needs no account of its shell command.
        return not self.interrupted and not any(run.failures() for run in snakefile.opened)

    def _advance(self, done: int, total: int) -> None:
        if self.bar is None:
            from tqdm import tqdm

            shape = "{percentage:3.0f}%|{bar}| {n} of {total} jobs [{elapsed}]"
            self.bar = tqdm(total=total, leave=False, bar_format=shape, mininterval=0)
        self.bar.update(done - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
