"""Which code and which libraries a stage runs on, found by following its imports."""

import functools
import hashlib
import platform
import re
from pathlib import Path

VERSION = "0.4.0"
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"\n *+(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))")
_DISTRIBUTIONS = {
    **{name: name for name in ("numpy", "scipy", "pandas", "pyarrow", "lightgbm", "pyreadstat")},
    **{name: name for name in ("highspy", "matplotlib", "jinja2")},
    "sklearn": "scikit-learn",
    "python_calamine": "python-calamine",
    "dateutil": "python-dateutil",
}


@functools.cache
def _source(module: str) -> Path:
    return _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


@functools.cache
def _imports(module: str) -> frozenset[str]:
    found, text = set(), _source(module).read_text(encoding="utf-8")
    for origin, names, plain in _IMPORT.findall(text):
        found |= {plain or origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))}
    return frozenset(found | set(re.findall(r'"(costrule\.[\w.]+)"', text)))  # Imported by name.


@functools.cache
def _own_imports(module: str) -> list[str]:
    own = (name for name in _imports(module) if name.startswith("costrule."))
    return [name for name in own if _source(name).is_file()]


@functools.cache
def _closure(modules: tuple[str, ...]) -> list[str]:
    """These modules, and every module of the package that they import, however indirectly."""
    seen, waiting = set(), list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen:
            seen.add(module)
            waiting += _own_imports(module)
    return sorted(seen)


@functools.cache
def _files(source: Path) -> list[Path]:
    """A module's templates lie beside it, under its name."""
    return [source, *sorted(source.parent.glob(f"{source.stem}.*.jinja"))]


@functools.cache
def _digest(file: Path, *written: int) -> bytes:
    """Most stages share most files, so each is read once, unless it is written to."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest()


def code_hash(*modules: str) -> str:
    files = ((file, file.stat()) for name in _closure(modules) for file in _files(_source(name)))
    digests = (_digest(file, own.st_size, own.st_ctime_ns) for file, own in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@functools.cache
def version(distribution: str) -> str:
    from importlib import metadata  # Slow to import, and most jobs never ask.

    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "absent"


def libraries(*modules: str) -> dict[str, str]:
    imported = {name.split(".")[0] for module in _closure(modules) for name in _imports(module)}
    used = sorted(_DISTRIBUTIONS[name] for name in imported.intersection(_DISTRIBUTIONS))
    return {name: version(name) for name in used}


def versions() -> dict[str, str]:
    names = ("snakemake", *sorted(_DISTRIBUTIONS.values()))
    return {
        "python": platform.python_version(),
        "costrule": VERSION,
        **{name: version(name) for name in names},
    }
