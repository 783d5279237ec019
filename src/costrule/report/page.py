"""Fill in the page. Jinja escapes everything, so that a user's text stays text."""

import functools
from typing import Any

import jinja2

from costrule.artifacts.table import Table
from costrule.base import phrases
from costrule.views import notes


def _printable(value: Any) -> Any:
    return phrases.printable(value) if type(value) is str else value


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("costrule", "report"),
        autoescape=True,
        finalize=_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=phrases.number,
        rough=phrases.rough,
        exact=phrases.exact,
        percent=phrases.percent,
        span=phrases.span,
        upper_first=lambda text: text[:1].upper() + text[1:],
    )
    return environment


def render(**content: Any) -> str:
    return _templates().get_template("page.html.jinja").render(**content)


def notebook_summary(brief: Table[notes.Brief], diagnostics: Table) -> str:
    template = _templates().get_template("page.notebook.jinja")
    return template.render(brief=brief.notes, findings=diagnostics.records())
