"""What the study's rules call."""

import json
from dataclasses import dataclass
from typing import Any

from costrule.running.folder import Folder
from costrule.running.messages import plain_errors
from costrule.running.snakefile import module_command, take_lock
from costrule.simulation.plan import StudyPlan, plan_study


@dataclass(frozen=True)
class StudyRun:
    plan: StudyPlan
    command: str = module_command("costrule.simulation.job")

    @classmethod
    def open(cls, workflow: Any, keys: dict[str, Any]) -> "StudyRun":
        with plain_errors():
            plan = plan_study(keys)
            take_lock(workflow, Folder(plan.output))
        return cls(plan)

    def specification(self, wildcards: Any) -> str:
        return json.dumps(vars(self.plan.chunks[wildcards.chunk]))

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return int((1000 + self.plan.chunks[wildcards.chunk].rows // 200) * 2 ** (attempt - 1))

    def runtime(self, wildcards: Any, attempt: int) -> int:
        """In minutes, with room for the paper's slower learners."""
        chunk = self.plan.chunks[wildcards.chunk]
        seconds = (chunk.stop - chunk.start) * (5 + chunk.rows / 200)
        return int((5 + seconds // 60) * 2 ** (attempt - 1))
