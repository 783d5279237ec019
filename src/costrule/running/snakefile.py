"""What the rules of an analysis call."""

import contextlib
import os
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import MANIFEST, read_json
from costrule.running import forking, launch, lock, process, staleness, start
from costrule.running.arguments import wildcards_of
from costrule.running.data import files_named
from costrule.running.folder import output_files
from costrule.running.graph import stages_of
from costrule.running.messages import RESUME, killed, plain_errors
from costrule.running.plan import Plan
from costrule.running.resources import Resources

LAUNCHED = "COSTRULE_LAUNCHED"


def shell_command(module: str, arguments: str) -> str:
    """With this Python, or with that of the rule's conda environment, which sets the variable."""
    python, script = (
        shlex.quote(str(path)).replace("{", "{{").replace("}", "}}")
        for path in (sys.executable, launch.__file__)
    )
    # -P keeps the script's own folder off the import path.
    return f'python={python}; "${{{{COSTRULE_PYTHON:-$python}}}}" -P {script} {module} {arguments}'


@dataclass(frozen=True)
class Run:
    plan: Plan
    due: set[str]
    cores: Callable[[], int | None]
    """Those that the jobs share. It is asked late, since Snakemake picks its executor late."""

    @classmethod
    def open(cls, keys: Mapping[str, Any], cores: Callable[[], int | None]) -> "Run":
        """Check the config and the data. Only hidden state, and files' times, are changed."""
        with plain_errors():
            plan = start.make_plan(start.checked_settings(keys), _if_given(cores) or 1)
            plan = replace(plan, given_keys=sorted(k for k in keys if keys[k] is not None))
            staleness.write_key_files(plan, due := staleness.due_jobs(plan))
        opened.append(cls(plan, due, cores))
        return opened[-1]

    @property
    def resources(self) -> Resources:
        return Resources(self.plan, _if_given(self.cores))

    @property
    def command(self) -> str:
        return shell_command(launch.JOB, "{threads} {input:q}")

    @property
    def wildcards(self) -> dict[str, list[str]]:
        return {name: list(values) for name, values in wildcards_of(self.plan.settings).items()}

    def data(self, wildcards: Any) -> Any:
        """The key tracks its content, so Snakemake need not be told of a file that would upset it.

        It would read a brace in its name as a wildcard, and a date in the future as clock skew.
        """
        from snakemake.io import ancient

        def is_harmless(path: Path) -> bool:
            is_ahead = max(path.stat().st_mtime, path.lstat().st_mtime) > time.time()
            return not ({"{", "}"} & set(str(path)) or is_ahead)

        files = files_named(self.plan.settings.data)
        return [ancient(str(file)) for file in files if file.exists() and is_harmless(file)]

    @property
    def prepared(self) -> str:
        return str(self.plan.folder.records / staleness.PREPARED)

    @property
    def other_final_files(self) -> list[Path]:
        """Beside the two that Snakemake's own report shows."""
        names = output_files(self.plan.jobs["publish"])
        return [
            self.plan.folder.root / n for n in names if n not in ("estimates.csv", "report.html")
        ]

    def key(self, job: str) -> Callable[[Any], list[str]]:
        """The job's key file. Only a job that is due also follows `prepare`."""
        from snakemake.io import ancient

        def files(wildcards: Any) -> list[str]:
            name = job.format(**dict(wildcards.items()))
            after = [self.prepared if name in self.due else ancient(self.prepared)]
            return [str(staleness.key_file(self.plan, name)), *after * (name != "prepare")]

        return files

    @property
    def local_stages(self) -> list[str]:
        light = [stage.name for stage in stages_of(self.plan.settings) if not stage.fits_models]
        return light if self.resources.is_small else []

    def group(self, name: str) -> str | None:
        """Light stages run locally for a small study, and as one cluster job for a large one."""
        return None if self.resources.is_small else f"{name}-{self.plan.keys['publish'][:6]}"

    def threads(self, wildcards: Any, input: list[str]) -> int:
        return self.resources.threads(_stage(input))

    def mem_mb(self, wildcards: Any, input: list[str], attempt: int) -> int:
        return self.resources.mem_mb(_stage(input), attempt)

    def runtime(self, wildcards: Any, input: list[str], attempt: int) -> int:
        return self.resources.runtime(_stage(input), attempt)

    def begin(self) -> None:
        with plain_errors():
            lock.acquire(self.plan.folder.lock)
            folder = self.plan.folder
            for stale in (folder.failures, folder.at_work, folder.seen):
                shutil.rmtree(stale, ignore_errors=True)
            start.tidy(self.plan)
        process.own_the_jobs()
        forking.start()

    def succeed(self) -> None:
        if LAUNCHED not in os.environ:  # The command has the last word itself.
            print(self.answer() or "", flush=True)

    @property
    def is_published(self) -> bool:
        """Whether the results are this plan's, whatever Snakemake made of the files' times."""
        manifest = read_json(self.plan.folder.root / MANIFEST)
        return isinstance(manifest, dict) and manifest.get("run") == self.plan.keys["publish"]

    def fail(self) -> None:
        if LAUNCHED not in os.environ:
            print(self.failure(), file=sys.stderr, flush=True)

    def answer(self) -> str | None:
        """The brief, if the run has reached its end."""
        brief, done = map(self.plan.record, ("brief", "publish"))
        report = self.plan.folder.root / "report.html"
        if not (brief and done):
            return None
        return f"\nThe full report is {report}.\n\n{brief['facts']['printout']}"

    def failures(self) -> list[str]:
        """What the jobs that failed had to say."""
        files = sorted(self.plan.folder.failures.glob("[!.]*"))
        said = [path.read_text(encoding="utf-8") for path in files]
        for mark in sorted(self.plan.folder.at_work.glob("[!.]*")):
            with contextlib.suppress(FileNotFoundError):  # Its job has just ended.
                if not process.is_alive(mark.read_text()) and mark.exists():
                    said.append(killed(mark.name))
        return list(dict.fromkeys(said))

    def failure(self) -> str:
        return "\n" + ("\n\n".join(self.failures()) or f"The run did not finish. {RESUME}")


# The runs of this process, for `costrule run` to report on once Snakemake has returned.
opened: list[Run] = []


def _if_given(cores: Callable[[], int | None]) -> int | None:
    try:
        return cores()
    except Exception:  # Snakemake raises where it was given no cores.
        return None


def _stage(inputs: list[str]) -> str:
    return Path(inputs[0]).name.partition(".")[0] if inputs else ""
