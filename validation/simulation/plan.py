"""A simulation's config, and the chunks that it is run in. It imports nothing heavy."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PositiveInt, ValidationError

from costrule.artifacts.storage import fingerprint
from costrule.base import provenance
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.running.declared import STAGES
from validation.simulation.methods import DESIGN_NAMES, METHODS

_OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class Experiment(BaseModel):
    """Every design, with every method, at every size."""

    model_config = ConfigDict(extra="forbid")
    designs: Annotated[list[str], _OneOrMore]
    methods: Annotated[list[str], _OneOrMore] = ["default"]
    sizes: Annotated[list[Annotated[int, Field(ge=100)]], _OneOrMore]
    repetitions: int = Field(ge=2)
    extras: dict[
        Literal[
            "rule",
            "band",
            "pooled",
            "options",
            "total",
            "baseline",
            "judged",
            "bounds",
            "advice",
            "lottery",
            "everything",
            "lists",
            "limits",
            "claims",
            "identified",
            "importance",
            "rival",
            "holdout",
            "offers",
            "costlier",
        ],
        PositiveInt,
    ] = {}
    """In how many of the repetitions to measure each thing that `extras.EXTRAS` names."""


class SimulationConfig(BaseModel):
    model_config = ConfigDict(extra="forbid")
    output: str = "results/study"
    seed: int = Field(0, ge=0)
    chunk: PositiveInt = 100
    methods: dict[str, dict[str, Any]] = {}
    """Further methods, each as the keys of an analysis."""
    experiments: list[Experiment] = Field(min_length=1)


@dataclass(frozen=True)
class Chunk:
    design: str
    method: str
    keys: Mapping[str, Any]
    rows: int
    seed: int
    start: int
    stop: int
    extras: Mapping[str, int]


@dataclass(frozen=True)
class SimulationPlan:
    output: Path
    chunks: Mapping[str, Chunk]
    """By a name that changes with the code and the settings, so a stale chunk is never reused."""

    @property
    def key(self) -> str:
        return fingerprint(list(self.chunks), _code())


def _code() -> str:
    """A hash of the simulation's code, and of the stages and libraries that its numbers rest on."""
    modules = [stage.module for stage in STAGES.values() if stage.group != "publish"]
    own = [path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    return fingerprint(own, provenance.code_hash(*modules), provenance.libraries(*modules))


def plan_simulation(keys: Mapping[str, Any]) -> SimulationPlan:
    try:
        config = SimulationConfig.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        place = " > ".join(map(str, first["loc"]))
        raise InputError(f"The simulation's config is wrong at {place}: {first['msg']}.") from None
    methods = {**METHODS, **config.methods}
    code = _code()
    chunks, cells = {}, set()
    for experiment in config.experiments:
        _check_names("design", experiment.designs, DESIGN_NAMES)
        _check_names("method", experiment.methods, methods)
        for cell in [
            (design, method, rows)
            for design in experiment.designs
            for method in experiment.methods
            for rows in experiment.sizes
        ]:
            if cell in cells:
                raise InputError(f"The simulation lists {listing(cell)} twice.\nRemove one.")
            cells.add(cell)
            design, method, rows = cell
            for start in range(0, experiment.repetitions, config.chunk):
                stop = min(start + config.chunk, experiment.repetitions)
                extras = {str(name): min(count, stop) for name, count in experiment.extras.items()}
                chunk = Chunk(
                    design, method, methods[method], rows, config.seed, start, stop, extras
                )
                chunks[f"{design}-{rows}-{start}-{fingerprint(vars(chunk), code)}"] = chunk
    return SimulationPlan(Path(config.output), chunks)


def _check_names(what: str, names: list[str], known: Any) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"There is no {what} {name!r}.{did_you_mean(name, known)}\n"
                f"Choose among {listing(known, most=30)}."
            )
