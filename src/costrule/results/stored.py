"""An option by its name in the table `options`, as the estimator takes it."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import everybody_in
from costrule.config.options import RULE, SIMPLE, option_name
from costrule.inference.steps.step3_references import Reference
from costrule.results.options import Amount, Learned
from costrule.scores.study import Sample
from costrule.views import notes
from costrule.views.decisions import forecast_of, references_in
from costrule.views.studies import effects_in


def rules_in(chances: Table, arms: int) -> list[Reference]:
    """A learned or a judged rule in each split."""
    return [
        Reference("learned", effects_in(s, "treat_probability", arms)) for s in chances.splits()
    ]


def rules_of(
    option: str,
    names: Sequence[str],
    chances: Table,
    simple_chances: Table | None,
    references: Table[notes.References],
) -> list[Reference]:
    """Any option in each split, from the tables that hold it. `names` are the arms'."""
    arms = len(names)
    if option == RULE:
        return rules_in(chances, arms)
    if option == SIMPLE and simple_chances:
        return rules_in(simple_chances, arms)
    if arm := everybody_in(names).get(option):
        return [Reference("fixed", 1.0 * (np.arange(1, arms) == arm)[:, None])] * len(
            chances.splits()
        )
    stored = (references_in(split, references.notes, arms) for split in references.splits())
    return [{option_name(name): own for name, own in each.items()}[option] for each in stored]


def learned_of(estimates: notes.Estimates, cut: notes.Cut, sample: Sample) -> Learned:
    row = estimates["against_nobody"]
    return Learned(
        Amount(row["estimate"], row["std_error"], row["ci_lower"], row["learned_upper"]),
        estimates["influence_std_errors"]["nobody"],
        *(forecast_of(cut["forecasts"][name], sample) for name in ("spend", "extra_cost")),
    )
