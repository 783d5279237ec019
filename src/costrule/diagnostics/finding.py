"""What every check returns."""

from typing import Any, SupportsFloat

Finding = dict[str, Any]


def finding(check: str, value: SupportsFloat, message: str, remedy: str | None = None) -> Finding:
    """A finding with a remedy is a warning. It names the column, the evidence, and what to do."""
    return {
        "check": check,
        "value": float(value),
        "level": "warning" if remedy else "info",
        "message": f"{message} {remedy}" if remedy else message,
    }
