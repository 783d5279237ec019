"""Which code each table was measured on, and whether that code has changed since.

A table rests on the package's statistics, the pinned libraries, its entry in the plan, and the
modules of validation/ that it imports. A stamp holds a digest of those beside the commit, so it
outlives a rebase. Comments, docstrings and layout are no part of the digest.
"""

import ast
import functools
import hashlib
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from validation.tables import Command, Simulation, Table

# These put results into words, pictures or a terminal, and change no number.
_WORDING = ("report/", "cli/", "stages/report.py", "stages/brief.py")
_PLAN = "validation/plan.py"


class UncommittedError(Exception):
    """A table's code is in no commit, so a stamp could not name it."""


def _meaning(node):
    """Return a syntax tree as lists, without docstrings, and alike in every version of Python."""
    if isinstance(node, list):
        return [
            _meaning(part)
            for part in node
            if not (isinstance(part, ast.Expr) and isinstance(part.value, ast.Constant))
        ]
    if isinstance(node, ast.AST):
        fields = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
        return [type(node).__name__, {name: _meaning(value) for name, value in fields}]
    return repr(node)


def _digest(*parts) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


@functools.cache
def _digest_of_python(text: str) -> str:
    return _digest(_meaning(ast.parse(text)))


def _digest_of_file(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    return _digest_of_python(text) if path.suffix == ".py" else _digest(text)


@dataclass(frozen=True)
class Repository:
    root: Path

    @property
    def folder(self) -> Path:
        """Return where the tables and their stamps are."""
        return self.root / "docs" / "validation"

    def stamps(self) -> dict[str, dict]:
        path = self.folder / "stamps.json"
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}

    def _git(self, *arguments: str) -> str:
        command = ["git", "-C", str(self.root), *arguments]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def _imported(self, module: str) -> set[Path]:
        """Return the module's file, and every file of validation/ that it leads to."""
        files, waiting = set(), [module]
        while waiting:
            path = self.root / f"{waiting.pop().replace('.', '/')}.py"
            if path in files or not path.is_file():
                continue
            files.add(path)
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    waiting += [alias.name for alias in node.names]
                elif isinstance(node, ast.ImportFrom):
                    waiting += [node.module, *(f"{node.module}.{a.name}" for a in node.names)]
        return files

    def _code(self, table: Table) -> list[str]:
        """Return the paths of the files that the table rests on."""
        package = self.root / "src" / "costrule"
        ignored = () if isinstance(table, Command) and table.is_timed else _WORDING
        files = {
            path
            for path in package.rglob("*.py")
            if not path.relative_to(package).as_posix().startswith(ignored)
        }
        further = ["validation/runs.py"] if isinstance(table, Simulation) else table.scripts
        paths = {
            path.relative_to(self.root).as_posix() for path in files | self._imported(table.module)
        }
        return sorted({*paths, *further, "envs/costrule.lock"})

    def digest_of_code(self, table: Table) -> str:
        files = {path: _digest_of_file(self.root / path) for path in self._code(table)}
        return _digest(repr(table), files)

    def _digest_of_figures(self, name: str, table: Table) -> str:
        pattern = f"{name}.csv" if isinstance(table, Simulation) else table.writes
        return _digest([_digest_of_file(path) for path in sorted(self.folder.glob(pattern))])

    def commit_of(self, table: Table) -> str:
        """Return the present commit, if it holds the table's code as that stands."""
        status = self._git("status", "--porcelain", "--no-renames", "--untracked-files=all")
        watched = {*self._code(table), _PLAN}
        changed = [
            line[3:]
            for line in status.splitlines()
            if line[3:] in watched or ("D" in line[:2] and line[3:].startswith("src/"))
        ]
        if changed:
            raise UncommittedError(
                f"There are uncommitted changes to {', '.join(changed)}. Commit them, and measure "
                "again. To try a simulation without writing its table, use --trial."
            )
        return self._git("rev-parse", "--short=10", "HEAD").strip()

    def stamp(self, name: str, table: Table, **facts) -> None:
        """Record these facts about a table that has just been written."""
        stamps = self.stamps() | {name: facts | {"figures": self._digest_of_figures(name, table)}}
        text = json.dumps(stamps, indent=1, sort_keys=True) + "\n"
        (self.folder / "stamps.json").write_text(text, encoding="utf-8")

    def why_outdated(self, name: str, table: Table) -> str | None:
        stamp = self.stamps().get(name)
        if not stamp:
            return "it has no stamp"
        if stamp["code"] != self.digest_of_code(table):
            return f"its statistics, designs or plan have changed since {stamp['commit']}"
        if stamp["figures"] != self._digest_of_figures(name, table):
            return f"its figures are not those that were measured on {stamp['commit']}"
        return None
