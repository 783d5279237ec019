"""What the study cannot tell, because some people had no chance of an arm."""

from collections.abc import Mapping

from costrule.report.wording import Row, Wording


def cannot_tell(options: Mapping[str, Row], words: Wording) -> str:
    names = [name for name, row in options.items() if not row.get("identified", True)]
    if not names:
        return ""
    said = [words.option(name) if name != "nobody" else "the control for all" for name in names]
    listed = " or ".join([", ".join(said[:-1]), said[-1]] if said[1:] else said)
    text = (
        f"The study cannot judge {listed}: that would give some people an arm that they had no "
        "chance of. It has no number here, and is never advised."
    )
    if words.sure:
        text += (
            f" Gains and extra costs are therefore against {words.nobody}, and leave out what "
            "those people's treatment does and costs."
        )
    return text
