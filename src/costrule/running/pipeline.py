"""The stages in memory, each run when its output is first wanted."""

import sys
from collections.abc import Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from costrule.artifacts.table import Table
from costrule.base.parallel import in_threads
from costrule.config.against_data import check_against_data
from costrule.config.settings import Settings
from costrule.diagnostics.conflicts import check_counts
from costrule.policy.judged import Saved
from costrule.readers.source import Source
from costrule.running.graph import Job, jobs_of, prepare_job
from costrule.stages.prepare import prepare

_ROWS_WORTH_A_PROGRESS_BAR = 50_000


class Pipeline:
    def __init__(
        self, source: Source, settings: Settings, threads: int = 1, saved: Saved = None
    ) -> None:
        self.tables = prepare_job(settings).artifacts(prepare(source, settings, saved, threads))
        facts = self.tables["prepare/people"].notes["facts"]
        check_against_data(settings, facts)
        check_counts(self.tables, settings)
        self.rows, self.threads = facts["rows"], threads
        self.jobs = list(jobs_of(settings, facts).values())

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
