"""Whom to treat under a budget, and how much that gains, when the cost of treatment is random."""

from typing import TYPE_CHECKING, Any

from costrule.base.errors import InputError, StudyWarning

if TYPE_CHECKING:
    from costrule.api import Result, Rule, analyze, load_rule

__all__ = ["InputError", "Result", "Rule", "StudyWarning", "analyze", "load_rule"]


def __getattr__(name: str) -> Any:
    # On first use, so that the Snakefile and the command line start without pandas.
    if name in __all__:
        from costrule import api

        return getattr(api, name)
    if name == "__version__":
        from costrule.base.provenance import VERSION

        return VERSION
    raise AttributeError(f"module 'costrule' has no attribute {name!r}")
