"""Run an experiment's notebook through papermill."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

Cells = list[dict[str, Any]]  # as in an .ipynb file

# Parallel kernels race for TCP ports. Sockets do not, but their paths must be short.
SOCKETS = "/tmp" if os.access("/tmp", os.W_OK) and os.name != "nt" else None
# Seconds for a kernel to leave before it is killed. Most need 0.1, but some hang on the way out.
GRACE = 0.5
KERNEL_OPTIONS = [
    "--IPKernelApp.code_to_run=__import__('reporting');",  # while this process loads papermill
    "--HistoryManager.enabled=False",
]


def execute(
    source: Path, name: str, log: TextIO, before_first_cell: Callable[[], None] = lambda: None
) -> Cells:
    """The notebook's own cells, with their outputs for the experiment of this name."""
    with _kernel(source.parent) as kernel:
        import jupytext
        import papermill

        try:
            notebook = papermill.execute_notebook(
                jupytext.read(source),
                None,
                {"name": name, "root": os.getcwd()},
                kernel_name="python3",
                language="python",
                progress_bar=False,
                stdout_file=log,
                stderr_file=log,
                km=kernel,
                on_notebook_start=lambda notebook: before_first_cell(),
            )
        except papermill.PapermillExecutionError as error:
            raise RuntimeError(f"{source.name}: {error.ename}: {error.evalue}") from error
    cells = json.loads(json.dumps(notebook.cells))  # plain, so that a reader needs no nbformat
    return [cell for cell in cells if "injected-parameters" not in cell["metadata"].get("tags", [])]


@contextmanager
def _kernel(folder: Path) -> Iterator[Any]:
    """A kernel that is starting up in this folder."""
    from jupyter_client.manager import KernelManager

    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # this environment's kernel, not the user's
    os.environ["SPINS_JOB"] = "1"  # only then does a notebook write into paper/
    os.environ.pop("MPLBACKEND", None)
    with tempfile.TemporaryDirectory(dir=SOCKETS) as scratch:
        sockets = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{scratch}/kernel"}
        kernel = KernelManager(
            kernel_name="python3",
            connection_file=f"{scratch}/kernel.json",
            client_class="jupyter_client.AsyncKernelClient",  # which notices if the kernel dies
            **sockets,
        )
        kernel.start_kernel(cwd=str(folder.resolve()), extra_arguments=KERNEL_OPTIONS)
        try:
            yield kernel
        finally:
            kernel.request_shutdown()
            kernel.finish_shutdown(waittime=GRACE, pollinterval=GRACE / 50)
            kernel.cleanup_resources()
