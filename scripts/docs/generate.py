"""Fill in what the docs derive from elsewhere: `make docs`.

A page holds `<!-- begin NAME -->` and `<!-- end -->`, and the function NAME of one of the modules
beside this one makes what goes between them.
"""

import json
import re
from pathlib import Path

from costrule.config import checking
from scripts.docs import ablations, amounts, comparisons, headline, reference, simulations, timings

SOURCES = (ablations, amounts, comparisons, headline, reference, simulations, timings)
ROOT = Path(__file__).parents[2]
PAGES = tuple(
    path.relative_to(ROOT).as_posix()
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if "<!-- begin " in path.read_text(encoding="utf-8")
)


def filled(page: str) -> str:
    def block(match: re.Match[str]) -> str:
        (make,) = set(filter(callable, (getattr(m, match[1], None) for m in SOURCES)))
        return f"<!-- begin {match[1]} -->\n{make()}\n<!-- end -->"

    text = (ROOT / page).read_text(encoding="utf-8")
    return re.sub(r"<!-- begin (\w+) -->.*?<!-- end -->", block, text, flags=re.DOTALL)


if __name__ == "__main__":
    schema = json.dumps(checking.json_schema(), indent=2, ensure_ascii=False) + "\n"
    (ROOT / "workflow" / "schemas" / "config.schema.json").write_text(schema, encoding="utf-8")
    for page in PAGES:
        (ROOT / page).write_text(filled(page), encoding="utf-8")
