"""A real one-node SLURM on loopback, with its own config, keys and state in a temporary folder."""

import contextlib
import getpass
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

from support import ENV

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "srun", "munged")
PATH = f"{ENV['PATH']}:/usr/sbin"

CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc={home}/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
EnforcePartLimits=ALL
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes={host} Default=YES State=UP
"""


def free_ports():
    with (
        socket.create_server(("127.0.0.1", 0)) as first,
        socket.create_server(("127.0.0.1", 0)) as second,
    ):
        return first.getsockname()[1], second.getsockname()[1]


def wait_for(condition, home):
    for _ in range(300):
        if condition():
            return
        time.sleep(0.2)
    pytest.fail("SLURM did not start.\n" + (home / "daemons.log").read_text()[-3000:])


@contextlib.contextmanager
def daemon(arguments, env, home):
    with (home / "daemons.log").open("a") as log:
        process = subprocess.Popen(arguments, env=env, stdout=log, stderr=log)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@pytest.fixture(scope="session")
def slurm():
    """The environment that reaches this SLURM, and the file in which it lists finished jobs."""
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=PATH)]:
        pytest.fail(
            f"SLURM is not installed (no {', '.join(missing)}). On Debian, run:\n"
            "    apt-get install slurmctld slurmd slurm-client munge"
        )
    if not find_spec("snakemake_executor_plugin_slurm"):
        pytest.fail("Snakemake's SLURM plugin is not installed. Run: make slurm")
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        home.chmod(0o755)
        for name in ("state", "spool", "bin"):
            (home / name).mkdir()
        host, conf = socket.gethostname().split(".")[0], home / "slurm.conf"
        conf.write_text(
            CONFIG.format(host=host, ports=free_ports(), user=getpass.getuser(), home=home)
        )
        (home / "munge.key").write_bytes(os.urandom(128))
        (home / "munge.key").chmod(0o600)
        # Snakemake's job-step plugin drops SLURM_CONF, so srun would look for another cluster.
        srun = shlex.quote(shutil.which("srun", path=PATH))
        (home / "bin" / "srun").write_text(f'#!/bin/sh\nSLURM_CONF={conf} exec {srun} "$@"\n')
        (home / "bin" / "srun").chmod(0o755)
        env = {**ENV, "PATH": f"{home / 'bin'}:{PATH}", "SLURM_CONF": str(conf)}

        files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed")]
        munged = ["munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files]
        stack.enter_context(daemon(munged, env, home))
        wait_for((home / "munge.socket").exists, home)
        for name in ("slurmctld", "slurmd"):
            stack.enter_context(daemon([name, "-D", "-f", conf], env, home))

        def ask(*arguments):
            return subprocess.run(arguments, env=env, capture_output=True, text=True).stdout

        wait_for(lambda: "idle" in ask("sinfo", "--noheader"), home)
        stack.callback(ask, "scancel", "--partition=test")
        yield env, home / "jobs.txt"
