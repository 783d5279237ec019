"""Fill in the page. Jinja escapes everything, so that a user's text stays text."""

import functools
from typing import Any

import jinja2

from costrule.artifacts.table import Table
from costrule.base import phrases


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("costrule", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=phrases.number,
        exact=phrases.exact,
        percent=phrases.percent,
        reference=phrases.reference,
    )
    return environment


def render(**content: Any) -> str:
    return _templates().get_template("page.html.jinja").render(**content)


def notebook_summary(figures: Table, estimates: Table, diagnostics: Table) -> str:
    return (
        _templates()
        .get_template("page.notebook.jinja")
        .render(
            answer=figures.notes["answer"],
            estimates=estimates.records(),
            findings=diagnostics.records(),
        )
    )
