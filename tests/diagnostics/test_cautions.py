"""Every check that can warn has a meaning for the budget holder, or is known to raise no doubt."""

import ast
from pathlib import Path
from types import SimpleNamespace

import costrule
from costrule.diagnostics.finding import finding
from costrule.report import cautions

WORDS = SimpleNamespace(label=str.upper)
COMPUTED_NAMES = {
    "AFTER_TREATMENT": ["after_treatment"],
    "f'missing_{role}'": ["missing_cost", "missing_outcome"],
}


def checks_that_can_warn():
    """A call of `finding` can warn if it has a remedy, or if a dict gives it another level."""
    for path in Path(costrule.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        in_dicts = [value for node in nodes if isinstance(node, ast.Dict) for value in node.values]
        for node in nodes:
            if not isinstance(node, ast.Call) or ast.unparse(node.func).split(".")[-1] != "finding":
                continue
            if len(node.args) + len(node.keywords) > 3 or node in in_dicts:
                name = node.args[0]
                is_plain = isinstance(name, ast.Constant)
                yield from [name.value] if is_plain else COMPUTED_NAMES[ast.unparse(name)]


def test_every_check_that_can_warn_is_listed_once():
    listed = [*cautions._NO_DOUBT, *(c for checks in cautions._MEANINGS.values() for c in checks)]
    assert sorted(listed) == sorted(set(checks_that_can_warn()))


def test_the_gravest_cautions_come_first_and_name_their_columns():
    warned = [
        finding(check, 0, f"The column {column!r} is odd.", "Check it.")
        for check, column in (("clusters", "home"), ("wild_value", "y"), ("raises_a_risk", "died"))
    ]
    first, second, _ = cautions.cautions(warned, WORDS)
    assert first.startswith("The plan seeks more of “DIED”") and "few people" in second
