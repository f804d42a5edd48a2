"""Get a notebook ready to run while its experiment is still being computed.

Loading papermill, a kernel and matplotlib takes longer than most reports take to draw. So a run
starts one process that does all this for its first report, and stops before the first cell. That
report's job tells it to go on. A job that gets no answer runs the notebook itself, so nothing but
time depends on this.
"""

import atexit
import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from io import StringIO
from multiprocessing.connection import Client, Connection, wait
from pathlib import Path
from typing import TextIO

from ..records import digest, file_digest
from ..software import fingerprint
from .notebook import SOCKETS, Cells, execute

FOLDER = "SPINS_STANDBY"  # the environment variable that tells the jobs where the socket is
PATIENCE = 60  # seconds; after a longer wait, the two that are saved are not worth the memory
NAME_LENGTH = 32  # of the socket, whose whole path must stay below about 100 characters


def start(source: Path, name: str) -> None:
    """For Snakemake's own process, with which the new one ends."""
    if os.name == "nt":  # which has no such sockets
        return
    folder = tempfile.TemporaryDirectory(dir=SOCKETS)
    os.environ[FOLDER] = folder.name
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(source), name, _address(source, name)],
        stdin=subprocess.PIPE,  # which closes even if Snakemake is killed outright
        stderr=subprocess.DEVNULL,  # the job will meet the same error, and report it
    )

    @atexit.register
    def stop() -> None:
        process.terminate()
        process.communicate()
        folder.cleanup()


def cells_of(source: Path, name: str, log: TextIO) -> Cells:
    """For a job: what `execute` gives, from the process that stands by if there is one."""
    if FOLDER in os.environ:
        with suppress(OSError, EOFError), Client(_address(source, name)) as standby:
            cells, printed = standby.recv()
            log.write(printed)
            return cells
    return execute(source, name, log)


def _address(source: Path, name: str) -> str:
    """It stands for all that is loaded ahead, so that after an edit the job finds no one there."""
    loaded = digest([name, file_digest(source), fingerprint("drawing")])
    return os.path.join(os.environ[FOLDER], loaded[:NAME_LENGTH])


def _stand_by(source: Path, name: str, address: str) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the kernel is shut down
    listener = socket.create_server(address, family=socket.AF_UNIX)

    def wait_for_the_job() -> None:
        if wait([listener, sys.stdin.fileno()], PATIENCE) != [listener]:
            sys.exit()

    printed = StringIO()
    cells = execute(source, name, printed, before_first_cell=wait_for_the_job)
    with Connection(listener.accept()[0].detach()) as job:
        job.send((cells, printed.getvalue()))


if __name__ == "__main__":
    _stand_by(Path(sys.argv[1]), sys.argv[2], sys.argv[3])
