"""The stages in memory, each run when its output is first wanted."""

import sys
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from costrule.artifacts.table import Table
from costrule.base.parallel import in_threads
from costrule.config.against_data import check_against_data
from costrule.config.arms import Arms
from costrule.config.facts import Facts
from costrule.config.settings import Settings
from costrule.diagnostics.conflicts import check_counts
from costrule.policy.judged import Saved
from costrule.readers.source import Source
from costrule.running.graph import Job, jobs_of, prepare_job
from costrule.running.reuse import Earlier, Loan, Tables, collected, identical, loans_from
from costrule.stages.prepare import prepare

_ROWS_WORTH_A_PROGRESS_BAR = 50_000


class Pipeline:
    def __init__(
        self,
        source: Source | Tables,
        settings: Settings,
        threads: int = 1,
        saved: Saved = None,
        earlier: Earlier | None = None,
        target: Source | None = None,
    ) -> None:
        """`source` is the user's table, or what `prepare` made of it.

        A job that the `earlier` run has too, with the same inputs, is not run a second time.
        """
        if isinstance(source, Source):
            prepared = prepare(source, settings, saved, threads, target)
            source = prepare_job(settings).artifacts(prepared)
        self.tables, self.settings, self.threads = dict(source), settings, threads
        check_against_data(settings, self.facts)
        check_counts(self.tables, settings)
        self.rows = self.facts["rows"]
        self.jobs = list(jobs_of(settings, self.facts).values())
        self._loans = {} if earlier is None else loans_from(earlier, self.tables, self.jobs)
        self._collect([name for name, loan in self._loans.items() if isinstance(loan, Table)])

    @property
    def facts(self) -> Facts:
        facts: Facts = self.tables["prepare/people"].notes["facts"]
        return facts

    @property
    def arms(self) -> Arms:
        return Arms(**self.facts["arms"])

    def has(self, job: Job) -> bool:
        """Whether this is one of its jobs, be it run yet or not."""
        return any(identical(vars(job), vars(each)) for each in self.jobs)

    def lend(self, artifact: str) -> Loan:
        """A table that is yet to be computed is computed here, once for all who borrow it."""
        if artifact in self.tables:
            return self.tables[artifact]
        return self._loans.get(artifact, partial(self.__getitem__, artifact))

    def _collect(self, artifacts: Iterable[str]) -> None:
        """Take those that an earlier run can give."""
        for artifact in artifacts:
            loan = self._loans.pop(artifact, None)
            if loan is not None and (table := collected(loan)) is not None:
                self.tables[artifact] = table

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_loans": {}}  # A loan would bring all of the earlier run with it.

    def __getitem__(self, artifact: str) -> Table[Any]:
        if artifact not in self.tables:
            self.compute([artifact])
        return self.tables[artifact]

    def __contains__(self, artifact: str) -> bool:
        return any(artifact in job.outputs.values() for job in self.jobs)

    def compute(self, artifacts: Sequence[str]) -> None:
        """Run whatever these artifacts need that has not run yet."""
        wanted, stages = set(artifacts), dict[str, list[Job]]()
        for job in reversed(self.jobs):
            self._collect(wanted.intersection(job.outputs.values()))
            if wanted.intersection(job.outputs.values()).difference(self.tables):
                wanted.update(job.input_artifacts)
                stages.setdefault(job.stage, []).append(job)
        progress = _Progress(sum(map(len, stages.values())), self.rows)

        def run(job: Job, threads: int) -> None:
            self.tables.update(job.artifacts(job.call(self.tables.__getitem__, threads)))
            progress.advance(job.stage)

        # BLAS adds in another order on more threads, so it gets one, and jobs run side by side.
        with threadpool_limits(1):
            for first, *others in reversed(stages.values()):
                if others:
                    in_threads(lambda job: run(job, 1), [first, *others], self.threads)
                else:
                    run(first, self.threads)
        progress.close()


class _Progress:
    """A bar on a terminal, for work that takes a while, and nothing anywhere else."""

    def __init__(self, jobs: int, rows: int) -> None:
        self.bar = None
        if rows >= _ROWS_WORTH_A_PROGRESS_BAR and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            self.bar = tqdm(total=jobs, unit="job", leave=False)

    def advance(self, stage: str) -> None:
        if self.bar is not None:
            self.bar.set_description(stage, refresh=False)
            self.bar.update()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
