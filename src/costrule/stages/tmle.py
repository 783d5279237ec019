"""Stage tmle: the outcome model targeted at each gain, and the gains."""

from costrule.artifacts.table import Columns, Table
from costrule.views import notes
from costrule.views.decisions import procedure_of, references_in
from costrule.views.studies import effects_in, mean_columns, studies_of


def tmle(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    chances: Table,
    references: Table[notes.References],
    *,
    method: str,
) -> dict[str, Table]:
    studies, blocks, gains = studies_of(arms, measures, predictions), [], []
    count = studies[0].sample.arms
    for split, parts in enumerate(zip(studies, chances.splits(), references.splits(), strict=True)):
        study, learned, others = parts
        rule = effects_in(learned, "treat_probability", count)
        targeted: Columns = {}
        for name, reference in references_in(others, references.notes, count).items():
            gain = procedure_of(method)(study, None, None).gain(rule, reference)
            targeted.update(mean_columns(f"outcome.{name}", gain.outcome.mean))
            gains.append({"split": split, "reference": name, "estimate": gain.estimate})
        blocks.append(targeted)
    return {"predictions": Table.of_splits(blocks), "gains": Table.of_records(gains)}
