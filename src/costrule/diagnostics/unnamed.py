"""Columns that the config does not name, and that show how a randomised study was drawn."""

from collections.abc import Iterator

from costrule.base.arrays import Floats, Integers
from costrule.base.errors import InputError
from costrule.config import settings
from costrule.diagnostics.chances import as_strata, differs_between_arms
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.odds import Draws
from costrule.learners.sites import level_codes, nested
from costrule.readers import labels
from costrule.readers.blocks import LIKE_A_BLOCK, is_like_a_block
from costrule.readers.source import Source


def unnamed_blocks(
    source: Source, keys: settings.Columns, draws: Draws, rows: Integers
) -> Iterator[Finding]:
    """Warn of a block or a site across which the odds differ. `rows` are those of the `draws`."""
    blocks = {name: codes[rows] for name, codes in _blocks(source, keys)}
    for name, p_value in draws.uneven_columns(blocks).items():
        message = (
            f"{differs_between_arms(name, keys.treatment, p_value)} The config does not name that "
            "column, so its own effect may pass for the treatment's."
        )
        remedy = (
            f"If whole levels were assigned, set cluster: {name!r}."
            if nested(level_codes(blocks[name]), draws.arm)
            else as_strata(name, keys.strata, keys.propensity is not None)
        )
        remedy += " If treatment could have changed it, leave it out of the config."
        yield finding("unnamed_block", p_value, message, remedy)


def _blocks(source: Source, keys: settings.Columns) -> Iterator[tuple[str, Floats]]:
    for name in filter(LIKE_A_BLOCK.search, source.columns):
        if source.same(name, *keys.columns):
            continue
        try:
            codes = labels.distinct(source, name).codes.astype(float)
        except InputError:  # A column that nobody asked for must not stop the run.
            continue
        if is_like_a_block(name, codes):
            yield name, codes
