"""One SELECT that scores a table by a saved option."""

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.policy.scoring import Scorer
from costrule.policy.sql.layers import DIALECTS, Layers, either, number, total
from costrule.policy.sql.values import written


def query(scorer: Scorer, table: str, dialect: str) -> str:
    name = str(dialect).strip().lower().replace("postgresql", "postgres")
    if name not in DIALECTS:
        raise InputError(
            f"There is no dialect {dialect!r}.{did_you_mean(name, DIALECTS)}\n"
            f"Choose among {listing(DIALECTS)}."
        )
    if not isinstance(table, str) or not all(table.split(".")):
        raise InputError(f"The table is {table!r}.\nGive its name, with any schema before a dot.")
    layers = Layers(name)
    score, chances = written(layers, scorer.saved_option)
    chances = [layers.let(layers.double(each)) for each in chances]
    outputs = {
        "score": score,
        "treat_probability": either(f"{total(chances)} > 1", number(1), total(chances)),
    }
    if len(chances) > 1:
        every = [f"1 - {outputs['treat_probability']}", *chances]
        outputs |= {
            f"probability.{arm}": own for arm, own in zip(scorer.saved.arms, every, strict=True)
        }
    return layers.select(table, outputs)
