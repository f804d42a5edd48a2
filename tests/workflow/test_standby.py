"""A notebook that is got ready ahead of its job gives what the job's own run would."""

import os
import shutil
import subprocess
import sys
import time
from io import StringIO
from pathlib import Path

import pytest

from lab.publishing import standby
from lab.software import WORKFLOW

pytestmark = [pytest.mark.thorough, pytest.mark.skipif(os.name == "nt", reason="no sockets")]
NOTEBOOK = """\
# %% tags=["parameters"]
name = root = ""

# %%
import os
print("first", name, os.getppid())
"""
# In Snakemake's place. It names the folder of the socket, and lives until its input ends.
RUN = """\
import os, pathlib, sys
from lab.publishing import standby
standby.start(pathlib.Path("draw.py"), "mine")
print(os.environ[standby.FOLDER], flush=True)
sys.stdin.read()
"""


@pytest.fixture
def run(request, tmp_path, monkeypatch):
    """A run whose process stands by for draw.py, with any further code as its last line."""
    monkeypatch.chdir(tmp_path)
    for variable in ("SPINS_JOB", "JUPYTER_PREFER_ENV_PATH"):  # which running a notebook sets
        monkeypatch.setenv(variable, "1")
    Path("draw.py").write_text(NOTEBOOK + getattr(request, "param", ""))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(WORKFLOW)}
    with subprocess.Popen([sys.executable, "-c", RUN], env=environment, **pipes) as process:
        monkeypatch.setenv(standby.FOLDER, process.stdout.readline().strip())
        while not os.listdir(os.environ[standby.FOLDER]):
            time.sleep(0.01)
        yield process
    shutil.rmtree(os.environ[standby.FOLDER], ignore_errors=True)  # a killed run leaves it


def printed():
    """The notebook's word and experiment, and whether this process started its kernel."""
    log = StringIO()
    cells = standby.cells_of(Path("draw.py"), "mine", log)
    assert [output["text"] for cell in cells for output in cell["outputs"]] == [log.getvalue()]
    word, name, parent = log.getvalue().split()
    return word, name, int(parent) == os.getpid()


def test_a_job_takes_the_notebook_that_stands_by_and_the_next_runs_its_own(run):
    assert printed() == ("first", "mine", False)
    assert printed() == ("first", "mine", True)


def test_a_notebook_that_was_edited_meanwhile_is_run_as_it_is_now(run):
    Path("draw.py").write_text(NOTEBOOK.replace("first", "second"))
    assert printed() == ("second", "mine", True)


@pytest.mark.parametrize(
    ("run", "reason"),
    [("1 / 0", "draw.py: ZeroDivisionError"), ("os._exit(1)", "Kernel died")],
    indirect=["run"],
)
def test_a_failure_reaches_the_job(run, reason):
    with pytest.raises(RuntimeError, match=reason):
        printed()


@pytest.mark.parametrize("run", ["open('ran', 'w').close()"], indirect=True)
@pytest.mark.parametrize("killed", [False, True])
def test_without_a_job_no_cell_runs_and_no_process_outlives_the_run(run, killed):
    if killed:
        run.kill()
    run.communicate(timeout=standby.PATIENCE / 2)  # until all who share its output have ended
    assert not Path("ran").exists()
