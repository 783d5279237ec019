"""Stage tmle: the outcome model targeted at each gain, and the gains."""

from costrule.artifacts.table import Columns, Table
from costrule.estimator.gain import estimate_gain
from costrule.stages.references import references_in
from costrule.views.studies import arm_columns, studies_of


def tmle(
    arms: Table,
    measures: Table,
    predictions: Table,
    rule: Table,
    references_table: Table,
    *,
    method: str,
) -> dict[str, Table]:
    studies = studies_of(arms, measures, predictions)
    blocks, gains = [], []
    for split, parts in enumerate(
        zip(studies, rule.splits(), references_table.splits(), strict=True)
    ):
        study, learned, references = parts
        targeted: Columns = {}
        for name, reference in references_in(references).items():
            gain = estimate_gain(study, learned["treat_probability"], reference, method == "paper")
            targeted.update(arm_columns(gain.outcome.mean, f"outcome.{name}"))
            gains.append({"split": split, "reference": name, "estimate": gain.estimate})
        blocks.append(targeted)
    return {"tmle/predictions": Table.of_splits(blocks), "tmle/gains": Table.of_records(gains)}
