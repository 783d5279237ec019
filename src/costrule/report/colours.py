"""Each arm's colour, which the figures and the page share."""

from typing import Any

# After Okabe and Ito, and ordered so that neighbours differ in grey too. Later arms are hatched.
_ARM_COLOURS = ("#0072b2", "#e69f00", "#00553e", "#56b4e9", "#d55e00", "#f0e442", "#cc79a7")
_HATCHES = ("", "///", "...", "xxx", "|||")


def arm_style(arm: int) -> dict[str, Any]:
    """The control is pale grey."""
    turn, place = divmod(arm - 1, len(_ARM_COLOURS))
    return (
        {"facecolor": _ARM_COLOURS[place], "hatch": _HATCHES[turn]}
        if arm
        else {"facecolor": "#e2e6eb", "hatch": ""}
    )
