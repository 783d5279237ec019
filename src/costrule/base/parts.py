"""The base of every typed part of a saved rule. Reading one checks it, and runs no code from it."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Share = Annotated[float, Field(ge=0, le=1 + 1e-9)]


class Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True, defer_build=True)


def require(condition: object, problem: str) -> None:
    """Refuse a part whose fields do not fit together."""
    if not condition:
        raise ValueError(problem)
