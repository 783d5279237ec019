"""What the Snakefile calls: the user's keys, and the names and commands that its rules need."""

import os
import shlex
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from costrule.config.file import read_config
from costrule.running import lock, start
from costrule.running.folder import Folder
from costrule.running.graph import PREPARED
from costrule.running.messages import RESUME, plain_errors
from costrule.running.plan import Plan
from costrule.running.resources import Resources

# `costrule run` names the config this way. Snakemake's own reader would refuse ordinary files.
CONFIG_FILE_KEY = "config_file"
LAUNCHED = "COSTRULE_LAUNCHED"


def user_keys(workflow: Any) -> dict[str, Any]:
    """The named config files, or config.yaml if none is named, and then any `--config` values."""
    overrides = dict(workflow.config_settings.config)
    files = [Path(file) for file in workflow.config_settings.configfiles]
    if CONFIG_FILE_KEY in overrides:
        files.insert(0, Path(str(overrides.pop(CONFIG_FILE_KEY))))
    keys: dict[str, Any] = {}
    with plain_errors():
        for file in files or [Path("config.yaml")]:
            keys.update(read_config(file))
    unset = ("", "null", "None", "~")
    return {**keys, **{key: None if value in unset else value for key, value in overrides.items()}}


def looks(flags: list[str]) -> bool:
    """Whether these flags make Snakemake list or draw the jobs, and run none."""
    listing = ("--dry", "--list", "--lint", "--summary", "--detailed", "--print-compilation")
    drawing = ("--dag", "--rulegraph", "--filegraph", "--d3dag")
    short = [flag for flag in flags if flag[:1] == "-" and flag[1:].isalpha() and len(flag) < 5]
    return any(flag.startswith(listing + drawing) for flag in flags) or any(
        letter in flag for flag in short for letter in "nlSD"
    )


def take_lock(workflow: Any, folder: Folder) -> bool:
    """Lock the folder if this process is going to run jobs in it, and say whether it is."""
    if not workflow.is_main_process or workflow.output_settings.dryrun or looks(sys.argv[1:]):
        return False
    lock.acquire(folder.state / "lock", force="--unlock" in sys.argv)
    return True


def module_command(module: str) -> str:
    # -P keeps a user's own numpy.py or select.py, in the working directory, off the import path.
    return f"{shlex.quote(sys.executable)} -P -m {module}"


@dataclass(frozen=True)
class Run:
    plan: Plan
    resources: Resources
    runs_jobs: bool

    @classmethod
    def open(cls, workflow: Any, keys: dict[str, Any]) -> "Run":
        with plain_errors():
            if workflow.is_main_process:
                plan, runs = _fresh_plan(workflow, keys)
            else:  # A cluster job follows the plan that its run made.
                plan = Plan.load(Folder(Path(str(keys.get("output") or "results"))))
                runs = False
        on_cluster = workflow.resource_settings.nodes is not None or workflow.remote_exec
        cores = None if on_cluster else workflow.resource_settings.cores
        return cls(plan, Resources(plan, cores), runs)

    def record(self, job: str) -> str:
        return str(self.plan.record_path(job))

    def log(self, job: str) -> str:
        return str(self.plan.folder.logs / f"{job}.log")

    def upstream(self, stage: str) -> list[str]:
        """The records of the jobs whose tables the stage reads, `prepare` aside."""
        job = next(job for job in self.plan.jobs.values() if job.stage == stage)
        names = (self.plan.producer(a).name for a in job.input_artifacts if a not in PREPARED)
        return [self.record(name) for name in dict.fromkeys(names)]

    def prepare_if_due(self, stage: str) -> list[str]:
        """A stage that has to run needs `prepare` up to date. One that is done does not care."""
        jobs = [name for name, job in self.plan.jobs.items() if job.stage == stage]
        done = all(self.plan.record_path(name).exists() for name in jobs)
        return [] if done and stage != "publish" else [self.record("prepare")]

    def command(self, job: str) -> str:
        start = module_command("costrule.running.job").replace("{", "{{").replace("}", "}}")
        return f"{start} {shlex.quote(self.plan.settings.output)} {job} {{threads}} {{input:q}}"

    def needs(self, stage: str) -> dict[str, Callable[..., int]]:
        return {
            "mem_mb": lambda wildcards, attempt: self.resources.mem_mb(stage, attempt),
            "runtime": lambda wildcards, attempt: self.resources.runtime(stage, attempt),
        }

    def begin(self) -> None:
        with plain_errors():
            lock.acquire(self.plan.folder.state / "lock")
            self.plan.save()
            start.tidy(self.plan)

    def succeed(self) -> None:
        if LAUNCHED not in os.environ:  # The command has the last word itself.
            print(self.answer() or "", flush=True)

    def fail(self) -> None:
        if LAUNCHED not in os.environ:
            print(self.failure(), file=sys.stderr, flush=True)

    def answer(self) -> str | None:
        """The result in a few lines, if the run has reached its end."""
        summary, report, done = map(self.plan.record, ("summary", "report", "publish"))
        if not (summary and report and done):
            return None
        return (
            f"\n{summary['facts']['printout']}\n\n"
            f"A simple version of the rule:\n{report['facts']['tree']}\n\n"
            f"The full report is {self.plan.folder.root / 'report.html'}."
        )

    def failures(self) -> list[str]:
        """What the jobs that failed had to say."""
        files = sorted(self.plan.folder.failures.glob("[!.]*"))
        return list(dict.fromkeys(path.read_text(encoding="utf-8") for path in files))

    def failure(self) -> str:
        return "\n" + ("\n\n".join(self.failures()) or f"The run did not finish. {RESUME}")


# The run of this process, for `costrule run` to report on once Snakemake has returned.
opened: list[Run] = []


def open_run(workflow: Any, keys: dict[str, Any]) -> Run:
    opened.append(Run.open(workflow, keys))
    return opened[-1]


def _fresh_plan(workflow: Any, keys: dict[str, Any]) -> tuple[Plan, bool]:
    settings = start.checked_settings(keys, stored_data=bool({"--forcerun", "-R"} & set(sys.argv)))
    runs = take_lock(workflow, Folder(Path(settings.output)))
    if runs:
        shutil.rmtree(Folder(Path(settings.output)).failures, ignore_errors=True)
    plan = start.make_plan(settings, may_write=runs)
    for path, record in start.damaged_files(plan).items():
        print(f"{path} is damaged or was edited. It will be made again.", file=sys.stderr)
        if runs:
            record.unlink(missing_ok=True)
    return plan, runs
