"""The command that applies the advice, with the total and the seed that it needs."""

import shlex

from costrule.base.phrases import exact
from costrule.policy.schema import SavedRule
from costrule.results.tuning import HOLDOUT


def commands(
    saved: SavedRule, folder: str, population: float | None, status: str
) -> tuple[str, str, str]:
    """For a shell and for Python, and what their total is for. Advice to stop needs none."""
    if status == "stop":
        return "", "", ""
    given, about_the_total = {"option": "advised"}, ""
    if population and isinstance(saved.room, float):
        given["total"] = f"{float(f'{saved.room * population:.6g}'):.15g}"
        about_the_total = (
            f"That total is the extra cost that the budget allows for {exact(population)} people. "
            "For a list of another length, scale it."
        )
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
        about_the_total,
    )
