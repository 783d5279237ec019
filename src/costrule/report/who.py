"""Who gets what, as the rows of a table."""

from collections.abc import Sequence

from costrule.base.phrases import percent
from costrule.config.options import option_name
from costrule.report.conditions import all_of
from costrule.report.scale import Scale
from costrule.report.wording import Wording
from costrule.views import notes

_MOST_ARMS_LISTED = 6
_FEW = 0.02


def headings(lines: Sequence[notes.Line], scale: Scale) -> list[str]:
    is_a_checklist = len(lines) > 1 and lines[0]["how"] == "checklist"
    return ["Go by the first line that fits" if is_a_checklist else "Who", "Gets", scale.heading]


def rows(
    option: str, lines: Sequence[notes.Line], scale: Scale, words: Wording
) -> list[tuple[str, str, str]]:
    """For each line: who the people are, what they get, and how many they are."""
    said = [(_who(option, line, lines, words), _what(line["chances"], words)) for line in lines]
    shares = [line["share"] for line in lines]
    if lines[0]["how"] != "checklist":
        treated = sum(any(line["chances"]) for line in lines)
        if treated > _MOST_ARMS_LISTED:
            rest = slice(_MOST_ARMS_LISTED - 1, treated)
            said[rest] = [("Smaller groups", f"{len(shares[rest])} other treatments")]
            shares[rest] = [sum(shares[rest])]
    return [
        (who[:1].upper() + who[1:], what, count)
        for (who, what), count in zip(said, scale.counts(shares), strict=True)
    ]


def _who(option: str, line: notes.Line, lines: Sequence[notes.Line], words: Wording) -> str:
    how, conditions = line["how"], all_of(line["conditions"], words)
    if len(lines) == 1:
        return "everybody"
    # The last line is the rest. Of several treatments, it helps to say who gets none.
    if line is lines[-1] and (how == "checklist" or not any(line["chances"])):
        is_described = how == "mostly" and len(lines) > 2
        return "everybody else" + f" (mostly: {conditions})" * is_described
    guideline = [name for name in words.config["fixed_rules"] if option_name(name) == option]
    return {
        "checklist": conditions,
        "exactly": f"everybody who fits: {conditions}",
        "mostly": f"mostly: {conditions}",
        "cut-off with ties": f"{conditions}; a lottery settles ties",
        "lottery": "drawn by lottery",
        "lottery within limits": "drawn by lottery, within your limits",
        "given": f"those named by {words.label(guideline[0] if guideline else option)}",
        "no pattern": "a few others"
        if line["share"] < _FEW
        else "a mixed group, with no simple trait",
    }[how]


def _what(chances: Sequence[float], words: Wording) -> str:
    """Such as "visit for 30%, by lottery; call for the rest"."""
    by_arm = [
        (chance, arm) for arm, chance in enumerate([1 - sum(chances), *chances]) if chance > 1e-9
    ]
    *drawn, (_, rest) = sorted(by_arm, key=lambda pair: (not pair[1], pair[0]))
    if not drawn:
        return words.given(rest)
    parts = " and ".join(f"{words.given(arm)} for {percent(chance)}" for chance, arm in drawn)
    return f"{parts}, by lottery; {words.given(rest)} for the rest"
