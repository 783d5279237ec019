"""The command that applies the advice, with the total and the seed that it needs."""

import shlex

from costrule.policy.schema import SavedRule
from costrule.results.tuning import HOLDOUT


def commands(
    saved: SavedRule, folder: str, population: float | None, status: str
) -> tuple[str, str]:
    """For a shell and for Python. Advice to spend nothing needs neither."""
    if status == "stop":
        return "", ""
    given = {"option": "advised"}
    if population and isinstance(saved.room, float):
        given["total"] = f"{float(f'{saved.room * population:.6g}'):.15g}"
    given |= {"seed": "1"} | ({"holdout": f"{HOLDOUT:g}"} if status == "test" else {})
    flags = " ".join(
        f"--{name}{'=' if value[0] == '-' else ' '}{value}" for name, value in given.items()
    )
    arguments = ", ".join(
        f"{name}={value}" for name, value in {**given, "option": '"advised"'}.items()
    )
    where = shlex.quote(f"./{folder}" if folder.startswith("-") else folder)
    return (
        f"costrule score {where} people.csv {flags} --out scored.csv",
        f"result.predict(people, {arguments})",
    )
