"""Fill in what the docs derive from elsewhere: `make docs`.

A page holds `<!-- begin NAME -->` and `<!-- end -->`, and the function NAME of one of the modules
beside this one makes what goes between them.
"""

import json
import re
from pathlib import Path

from costrule.config import checking
from scripts.docs import (
    ablations,
    decisions,
    offers,
    programmes,
    reference,
    tables,
    timings,
    trials,
)

SOURCES = (ablations, decisions, offers, programmes, reference, tables, timings, trials)
ROOT = Path(__file__).parents[2]
PAGES = (
    "README.md",
    *(
        f"docs/{name}.md"
        for name in (
            "config",
            "your-data",
            "architecture",
            "validation",
            "performance",
            "what-if",
            "validation/README",
            "validation/speed",
        )
    ),
)


def filled(page: str) -> str:
    def block(match: re.Match[str]) -> str:
        (make,) = {getattr(m, match[1], None) for m in SOURCES} - {None}
        return f"<!-- begin {match[1]} -->\n{make()}\n<!-- end -->"

    text = (ROOT / page).read_text(encoding="utf-8")
    return re.sub(r"<!-- begin (\w+) -->.*?<!-- end -->", block, text, flags=re.DOTALL)


if __name__ == "__main__":
    schema = json.dumps(checking.json_schema(), indent=2, ensure_ascii=False) + "\n"
    (ROOT / "workflow" / "schemas" / "config.schema.json").write_text(schema, encoding="utf-8")
    for page in PAGES:
        (ROOT / page).write_text(filled(page), encoding="utf-8")
