"""The first page's answers for advice to spend: why not something simpler, and how sure that is."""

from collections.abc import Iterator
from statistics import NormalDist

from costrule.base.phrases import percent
from costrule.config.options import SIMPLE, option_name
from costrule.diagnostics.tuning import LIKELY_OVERSPEND
from costrule.report import changes, stopping
from costrule.report.grounds import Grounds, expected_gain
from costrule.report.wording import Row
from costrule.results.tuning import HOLDOUT

_MOST_RIVALS = 2
_ALIKE = 0.02
"""Two amounts that differ by less than this part are called the same."""
_HIGHEST_CHANCE_SHORT_OF_CLEAR = 0.97


def sections(grounds: Grounds) -> list[tuple[str, list[str]]]:
    """Each question, with the sentences that answer it."""
    if not grounds.advice["treated_share"]:
        return stopping.sections(grounds)
    return [
        ("Why not something simpler?", list(_why_not_simpler(grounds))),
        ("How sure is this?", list(_how_sure(grounds))),
        ("What would change this?", list(changes.sentences(grounds))),
    ]


def _could_be_advised(grounds: Grounds, name: str) -> bool:
    return name in grounds.noted["on_offer"] and bool(grounds.shown.options[name]["within_budget"])


def _is_alike(grounds: Grounds, row: Row, amount: str) -> bool:
    return bool(abs(row[amount] - grounds.advice[amount]) <= _ALIKE * abs(grounds.advice[amount]))


def _would_mean(grounds: Grounds, row: Row) -> str:
    """Another option's gain, and its cost too if that is not the advice's."""
    scale, cost = grounds.scale, row["extra_cost"]
    gain = scale.gain(row["expected_gain"], expected_gain(grounds.advice))
    if not _is_alike(grounds, row, "extra_cost"):
        return f"would mean {gain}, and {'take' if cost >= 0 else 'save'} {scale.money(abs(cost))}"
    if gain == scale.gain(grounds.advice["expected_gain"], expected_gain(grounds.advice)):
        return "would do almost as well"
    ours = scale.size(grounds.advice["expected_gain"], expected_gain(grounds.advice))
    return f"would mean {gain}" + f", against this plan's {ours}" * (row["expected_gain"] > 0)


def _why_not_simpler(grounds: Grounds) -> Iterator[str]:
    advice, options, words = grounds.noted["advice"], grounds.shown.options, grounds.words
    remarks = grounds.noted["remarks"][advice]
    yield from _about_the_present_rule(grounds) if words.config["rule"] else ()
    if remarks["is_the_same_for_all"] or advice == "random":
        yield "This plan is already simple, since it needs no prediction about anybody."
        if not words.config["rule"]:
            yield "The study found no way of choosing people that is expected to do notably better."
        return
    yield from _against_a_lottery(grounds)
    rivals = {
        **({SIMPLE: "A checklist on the later pages"} if remarks["is_learned"] else {}),
        **{f"ranking:{n}": f"Going by {words.label(n)}" for n in words.config["rankings"]},
        **{option_name(n): f"Following {words.label(n)}" for n in words.config["fixed_rules"]},
    }
    names = [
        name
        for name in rivals
        if name != advice and _could_be_advised(grounds, name) and options[name]["treated_share"]
    ]
    for name in sorted(names, key=lambda n: -options[n]["expected_gain"])[:_MOST_RIVALS]:
        yield f"{rivals[name]} {_would_mean(grounds, options[name])}."
    if names:
        yield "Take the simpler way only if ease of use matters more to you than the difference."


def _about_the_present_rule(grounds: Grounds) -> Iterator[str]:
    rule, part = grounds.shown.options["rule"], grounds.noted["part_of_the_judged"]
    if grounds.noted["advice"] != "rule" and rule.get("identified", True):
        yield f"The present rule {_would_mean(grounds, rule)}."
        if not (rule["within_budget"] and rule.get("within_limits", True)):
            yield f"It does not keep to {grounds.words.within}."
    elif part < 1:
        yield (
            f"The budget covers {percent(part)} of those whom the rule names. A lottery picks them."
        )


def _against_a_lottery(grounds: Grounds) -> Iterator[str]:
    lottery = grounds.shown.options["random"]
    if not grounds.shown.has_lottery:
        yield "The study cannot judge a lottery, since some people could not get every treatment."
        return
    if not _could_be_advised(grounds, "random"):
        yield f"No lottery keeps to {grounds.words.within}."
        return
    if not lottery["treated_share"]:
        yield f"Treating people at random would not {'pay' if grounds.value else 'help'}."
        return
    costs_the_same = _is_alike(grounds, lottery, "extra_cost")
    if costs_the_same:
        subject = "The same budget, given out by lottery,"
    else:
        subject = "Treating everybody alike" if lottery["treated_share"] > 1 - 1e-9 else "A lottery"
    yield f"{subject} {_would_mean(grounds, lottery)}."
    better = "does better" + " for its cost" * bool(grounds.value and not costs_the_same)
    if grounds.noted["differences"]["random"]["benefit"][1] > 0:
        yield f"{grounds.evidence} clearly that the advised plan {better}."
    else:
        yield f"The study is too small to show that the advised plan {better}."
        if costs_the_same:
            yield "Choosing no better than chance would match the lottery, so you risk little."


def _how_sure(grounds: Grounds) -> Iterator[str]:
    noted, advice = grounds.noted, grounds.advice
    benefit, low, high = noted["differences"]["nobody"]["benefit"]
    does = "is worth its cost" if grounds.value else "helps"
    if grounds.value and advice["expected_gain"] < 0 and advice["extra_cost"] < 0:
        does = "saves more than it loses"
        yield "This plan accepts a worse result, in return for its saving."
    if not advice["within_budget"]:
        yield "No plan is expected to fit the budget. This is the cheapest."
    if low > 0:
        yield f"{grounds.evidence} clearly that this plan {does}."
    elif benefit <= 0:
        if expected_gain(advice)[2] < 0:
            yield f"{grounds.evidence} clearly that this plan does harm."
        else:
            yield f"The study does not show that this plan {does}."
        yield f"It is advised only because it keeps to {grounds.words.within}."
    else:
        chance = NormalDist().cdf(noted["critical"] * benefit / (high - benefit))
        if noted["advice"] == "rule":
            chance = min(chance, 1 - (noted["chance_that_it_stopped"] or 0))
        yield (
            "This is the best bet, but not a sure one. The chance that it "
            f"{does} is about {min(chance, _HIGHEST_CHANCE_SHORT_OF_CLEAR):.0%}."
        )
    if harmed := noted["remarks"][noted["advice"]]["harmed"]:
        yield f"To meet your limits, it treats {percent(harmed)} of people though it may harm them."
    if (risk := noted["remarks"][noted["advice"]]["over_by_a_tenth"]) > LIKELY_OVERSPEND:
        yield (
            f"The cost is uncertain. The chance of going well over budget is about {percent(risk)}."
        )
    yield from grounds.about_the_study()
    if (lost := grounds.lost_to_a_holdout) is not None:
        yield f"To keep testing, draw lots for what 1 person in {1 / HOLDOUT:.0f} gets."
        if lost > changes.SLIGHT * advice["expected_gain"] > 0:
            yield f"That gives up about {min(lost / advice['expected_gain'], 1):.0%} of the gain."
        elif advice["expected_gain"] > 0:
            yield "That gives up next to nothing."
        else:
            yield "That may add to the harm."
