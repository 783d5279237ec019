"""What to tell the user when the machine, and not the input, stops a run."""

import contextlib
import errno
import io
import sys
from collections.abc import Iterator

from costrule.base.errors import InputError
from costrule.base.phrases import printable

RESUME = "Finished stages and earlier results are kept: run the same command again to resume."
INTERRUPTED = f"Interrupted. {RESUME}"


def killed(job: str) -> str:
    return (
        f"The job {job} was killed, most likely for lack of memory, or by a cluster's time limit.\n"
        "Use fewer --cores, so that fewer jobs share the memory. On a cluster, ask for more, as in "
        f"--set-resources {job.partition('.')[0]}:mem_mb=16000. Finished stages are kept."
    )


def explain(error: OSError | MemoryError) -> str:
    if isinstance(error, MemoryError):
        return f"There is not enough memory.\nGive the run more, or use fewer cores. {RESUME}"
    place = error.filename2 or error.filename or "a file"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"Could not write {place}: the disk is full, or a quota is reached "
            f"({error.strerror}).\n"
            f"Free some space. {RESUME}"
        )
    return (
        f"Could not write or read {place}: {error.strerror or error}.\n"
        "Check the path and its permissions, or set output to a folder that you can write."
    )


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """End with the message alone, and no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack a name's letters.
    try:
        yield
    except InputError as error:
        sys.exit(printable(str(error)))
    except (OSError, MemoryError) as error:
        sys.exit(printable(explain(error)))
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr)
        sys.exit(130)
