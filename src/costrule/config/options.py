"""The names of the options that every study has."""

RULE, SIMPLE, ADVISED = "rule", "simple", "advised"


def option_name(reference: str) -> str:
    """A user's column may be called what an option of ours is."""
    return f"column:{reference}" if reference in (RULE, SIMPLE, ADVISED) else reference
