"""Run a module of this very copy of costrule, in any environment: `launch.py MODULE ...`."""

import importlib.util
import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location(
        "costrule", Path(__file__).parents[1] / "__init__.py"
    )
    assert spec and spec.loader
    sys.modules["costrule"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["costrule"])
    runpy.run_module(sys.argv.pop(1), run_name="__main__")
