"""What a simulation's rules call."""

import json
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from costrule.running import lock
from costrule.running.folder import Folder
from costrule.running.messages import plain_errors
from validation.simulation.plan import SimulationPlan, plan_simulation


@dataclass(frozen=True)
class Simulation:
    plan: SimulationPlan

    @classmethod
    def open(cls, keys: dict[str, Any]) -> "Simulation":
        with plain_errors():
            return cls(plan_simulation(keys))

    def begin(self) -> None:
        with plain_errors():
            lock.acquire(Folder(self.plan.output).state / "lock")

    def command(self, arguments: str) -> str:
        """The shell command of a job, which finds this checkout wherever it starts."""
        root = Path(__file__).parents[2]
        path, python = shlex.quote(f"{root}:{root / 'src'}"), shlex.quote(sys.executable)
        return f"PYTHONPATH={path} {python} -m validation.simulation.job {arguments}"

    def specification(self, wildcards: Any) -> str:
        return json.dumps(vars(self.plan.chunks[wildcards.chunk]))

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return int((1000 + self.plan.chunks[wildcards.chunk].rows // 200) * 2 ** (attempt - 1))

    def runtime(self, wildcards: Any, attempt: int) -> int:
        """In minutes, with room for the paper's slower learners."""
        chunk = self.plan.chunks[wildcards.chunk]
        seconds = (chunk.stop - chunk.start) * (5 + chunk.rows / 200)
        return int((5 + seconds // 60) * 2 ** (attempt - 1))
