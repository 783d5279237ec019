"""A PostgreSQL server at its default settings, on loopback alone, for a test or a benchmark."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

TABLE = "new people"
_TYPES = {"f": "double precision", "i": "bigint", "b": "boolean", "M": "timestamp"}
Client = Callable[[str], "subprocess.CompletedProcess[bytes]"]


def programs() -> Path | None:
    """The folder of PostgreSQL's programs, if it is installed."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    return next((Path(each).resolve().parent for each in found if each), None)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def loading(frame: pd.DataFrame, types: dict[str, str]) -> str:
    """The script that makes the frame a temporary table. `types` overrides some columns' types."""
    columns = ", ".join(
        f"{quoted(name)} {types.get(name) or _TYPES.get(frame[name].dtype.kind, 'text')}"
        for name in frame.columns
    )
    rows = frame.to_csv(index=False, header=False, lineterminator="\r\n")
    return (
        f'CREATE TEMP TABLE "{TABLE}" ({columns});\nCOPY "{TABLE}" FROM STDIN CSV;\n{rows}\\.\r\n'
    )


@contextlib.contextmanager
def server(home: Path) -> Iterator[Client]:
    """Start a server, and give a function that runs a script on it."""
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder, socket.socket() as free:
        if user:
            shutil.chown(folder, user)
        free.bind(("127.0.0.1", 0))
        address = ["-h", "127.0.0.1", "-p", str(free.getsockname()[1])]
        free.close()
        where: dict[str, Any] = {"user": user, "cwd": folder}
        settings = [
            "--auth=trust",
            "--username=tester",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run(
            [home / "initdb", "data", *settings], check=True, capture_output=True, **where
        )
        process = subprocess.Popen(
            [home / "postgres", "-D", "data", *address, "-k", ""],
            stderr=subprocess.DEVNULL,
            **where,
        )
        client = [*address, "-U", "tester", "-d", "postgres"]

        def run(script: str) -> "subprocess.CompletedProcess[bytes]":
            flags = ["--csv", "--quiet", "--no-psqlrc", "-v", "ON_ERROR_STOP=1"]
            return subprocess.run(
                [home / "psql", *client, *flags],
                input=script.encode(),
                capture_output=True,
                env={**os.environ, "PGCLIENTENCODING": "UTF8"},
            )

        try:
            while subprocess.run([home / "pg_isready", "--quiet", *client]).returncode:
                if process.poll() is not None:
                    raise RuntimeError("PostgreSQL did not start.")
                time.sleep(0.05)
            yield run
        finally:
            process.terminate()
            process.wait()
