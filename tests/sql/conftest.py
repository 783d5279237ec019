"""The engines that run a query. PostgreSQL is started for the tests, on loopback alone."""

import io
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd
import pytest

TYPES = {"f": "double precision", "i": "bigint", "b": "boolean", "M": "timestamp"}


def in_duckdb(frame, query):
    with pytest.importorskip("duckdb").connect() as connection:
        connection.register("new people", frame)
        return connection.sql(query).df()


@pytest.fixture(scope="module")
def in_postgres():
    programs = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    if not (initdb := next(filter(None, programs), None)):
        required = os.environ.get("COSTRULE_REQUIRE_POSTGRES")
        (pytest.fail if required else pytest.skip)("PostgreSQL is not installed.")
    home, user = Path(initdb).resolve().parent, "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder, socket.socket() as free:
        if user:  # It refuses to run as root.
            shutil.chown(folder, user)
        free.bind(("127.0.0.1", 0))
        port, own = str(free.getsockname()[1]), {"user": user, "cwd": folder}
        free.close()
        settings = [
            "--auth=trust",
            "--username=tester",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run([initdb, "data", *settings], check=True, capture_output=True, **own)
        listening = ["-h", "127.0.0.1", "-p", port, "-k", "", "-c", "jit=off"]
        server = subprocess.Popen(
            [home / "postgres", "-D", "data", *listening], stderr=subprocess.DEVNULL, **own
        )
        client = ["-h", "127.0.0.1", "-p", port, "-U", "tester", "-d", "postgres"]

        def run(frame, query):
            quoted = {name: '"' + name.replace('"', '""') + '"' for name in frame}
            columns = ", ".join(
                f"{quoted[n]} {TYPES.get(frame[n].dtype.kind, 'text')}" for n in frame
            )
            rows = frame.to_csv(index=False, header=False)
            script = (
                f'CREATE TEMP TABLE "new people" ({columns});\nCOPY "new people" FROM STDIN CSV;\n'
            )
            done = subprocess.run(
                [
                    home / "psql",
                    *client,
                    "--csv",
                    "--quiet",
                    "--no-psqlrc",
                    "-v",
                    "ON_ERROR_STOP=1",
                ],
                input=f"{script}{rows}\\.\n{query};",
                capture_output=True,
                encoding="utf-8",
                env={**os.environ, "PGCLIENTENCODING": "UTF8"},
            )
            assert done.returncode == 0, done.stderr
            return pd.read_csv(io.StringIO(done.stdout))

        try:
            while subprocess.run([home / "pg_isready", "--quiet", *client]).returncode:
                assert server.poll() is None
                time.sleep(0.05)
            yield run
        finally:
            server.terminate()
            server.wait()


@pytest.fixture(params=["duckdb", "postgres"])
def engine(request):
    """Its dialect, and a function of a frame and a query."""
    return request.param, in_duckdb if request.param == "duckdb" else request.getfixturevalue(
        "in_postgres"
    )
