"""Time this code beside the last release, which is taken from the repository's history.

The two take turns on the same studies, so that a slow minute of the machine slows both.
"""

import os
import pickle
import subprocess
import sys

from validation.benchmarks.common import ONE_THREAD, ROOT
from validation.benchmarks.timing import (
    KEYS,
    four_arms_under_limits,
    spread,
    study,
    workflow,
    write_study,
)

LAST_VERSION, LAST_COMMIT = "0.3.0", "26ea8c9591d41865edc97389418f77f489a45458"
PAIRS = 3
_TIMED_CALL = """
import pickle, sys, time, costrule
frame, keys, has_report = pickle.load(sys.stdin.buffer)
for rows in (2_500, len(frame)):  # The first is a warm-up.
    started = time.process_time()
    result = costrule.analyze(frame[:rows], **keys, threads=1)
    if has_report:
        result.report("report.html")
print(time.process_time() - started)
"""


def _sources(folder):
    """Return the environments that select this code and the last release's."""
    archive = subprocess.check_output(["git", "archive", LAST_COMMIT], cwd=ROOT)
    (last := folder / "last").mkdir()
    subprocess.run(["tar", "--extract"], input=archive, cwd=last, check=True)
    return [{"PYTHONPATH": os.fspath(root / "src")} for root in (ROOT, last)]


def _cpu_seconds(folder, source, *case):
    command = [sys.executable, "-W", "ignore", "-c", _TIMED_CALL]
    given = {"input": pickle.dumps(case), "cwd": folder, "env": ONE_THREAD | source}
    return float(subprocess.check_output(command, **given))


def against_the_last(python, folder):
    sources, figures = _sources(folder), {"last_version": LAST_VERSION}

    def record(name, pairs):
        ours, theirs = zip(*pairs, strict=True)
        ratios = [now / before for now, before in pairs]
        figures[name] = {"now": spread(ours), "last": spread(theirs), "ratio": spread(ratios)}

    def in_pairs(measure, *arguments):
        return [[measure(folder, source, *arguments) for source in sources] for _ in range(PAIRS)]

    record("beside_analyze", in_pairs(_cpu_seconds, study(100_000), KEYS, False))
    record("beside_four_arms", in_pairs(_cpu_seconds, *four_arms_under_limits(), True))
    write_study(folder, study(1_000_000, noise=17), "study.parquet")
    runs = in_pairs(lambda folder, source: workflow(folder, **source))
    record("beside_million", [[usage.waited for usage in pair] for pair in runs])
    record("beside_largest_job", [[usage.peak_mb for usage in pair] for pair in runs])
    return figures
