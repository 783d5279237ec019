"""Run a module of this very copy of costrule, in any environment: `launch.py MODULE ...`.

A job is first offered to the run's server, in `forking`. So this imports as little as it can.
"""

import _socket as socket  # Its wrapper takes half as long to import as Python takes to start.
import os
import sys

SERVER, TAKEN = "COSTRULE_SERVER", b"+"
JOB, PREFLIGHT = "costrule.running.job", "costrule.running.preflight"
_INTERRUPTED, _KILLED = 130, 137


def address(name: str) -> str:
    """Among Linux's abstract sockets, which leave no file behind."""
    return f"\0{name}"


def installation() -> list[str]:
    """What a job must have in common with the server."""
    return [sys.executable, os.path.realpath(__file__)]


def _status_from_server(arguments: list[str]) -> int | None:
    """None if no server took the job."""
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(address(os.environ[SERVER]))
        request = [installation(), os.path.realpath("."), arguments]
        connection.sendall(f"{request!a}\n".encode())
        if connection.recv(1) != TAKEN:
            return None
    except (KeyError, OSError):
        return None
    return next(iter(connection.recv(1)), _KILLED)


def _run_here(module: str) -> None:
    import importlib.util
    import runpy
    from pathlib import Path

    spec = importlib.util.spec_from_file_location(
        "costrule", Path(__file__).parents[1] / "__init__.py"
    )
    assert spec and spec.loader
    sys.modules["costrule"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["costrule"])
    runpy.run_module(module, run_name="__main__")


if __name__ == "__main__":
    try:
        is_served = sys.argv[1] in (JOB, PREFLIGHT)
        if is_served and (status := _status_from_server(sys.argv[1:])) is not None:
            sys.exit(status)
        _run_here(sys.argv.pop(1))
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
