"""What counts as an experiment's input, what cannot be one, and what becomes of users' files."""

import logging
import os
import runpy
import shutil
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lab import plan, posing, software, watching
from lab.config.checking import Checked
from lab.freshness import attempt
from lab.running import run
from lab.storage import Outcome, Result
from lab.upkeep import Upkeep

CONFIG = """\
problems:
  source: {equation: u' = 0, domain: [0, 1], conditions: u(0) = 1}
  user: {equation: u' = f(x), domain: [0, 1], conditions: u(0) = 0, functions: {f: lib/m.py:f}}
experiments:
  first: {kind: solve, problem: source}
  second: {kind: solve, problem: user}
"""


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(watching, "_seen", {})
    monkeypatch.setattr(watching, "_written", set())
    posing._run.cache_clear()
    write("config/config.yaml", CONFIG)
    write("lib/m.py", "def f(x): return 0*x")


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def planned():
    return plan.Plan(Checked([], {}).config)


def job(made, name):
    step = made.compute[name]
    return SimpleNamespace(
        params=SimpleNamespace(step=step.order()), output=step.outputs, log=[os.devnull]
    )


def started(made, *requested):
    upkeep = Upkeep(made.config)
    upkeep.requested.update(requested)
    upkeep.prepare(made)
    return upkeep


def compute(name, made=None):
    """As the workflow does, short of a process for the job."""
    made = made or planned()
    upkeep = started(made, f"{name}.compute")
    with attempt(job(made, name), name) as files:
        _, files.read, files.wrote = run(
            made.settings(name), [], Path("results", name), made.config.defined
        )
    watching._seen.clear()
    upkeep.after_success()


@pytest.mark.parametrize(
    "code",
    [
        "import glob\nk = len(glob.glob('data/deep/*.txt'))",
        "import pathlib\nk = len(list(pathlib.Path('data').rglob('*.txt')))",
        "try: k = int(open('data/deep/k.txt').read())\nexcept OSError: k = 0",
        "READS = ['data']\nk = 0",
        "import os\nREADS = ['data/deep/k.txt']\nk = os.path.exists(READS[0])",
    ],
)
def test_a_file_that_appears_outdates_what_looked_for_it(code):
    write("lib/m.py", f"{code}\nimport colorsys\ndef f(x): return k + 0*x")
    write("data/deep/other.bin", "")
    compute("second")
    write("notes.txt", "")
    write("lib/unused.py", "")
    assert planned().compute["second"].current
    write("data/deep/k.txt", "1")
    assert not planned().compute["second"].current


@pytest.mark.parametrize("file", ["results/first/solution.csv", "./paper/tables/first.csv"])
def test_an_output_is_refused_as_a_table(file):
    write("config/config.yaml", CONFIG.replace("lib/m.py:f", f"{{file: {file}, x: x, y: u}}"))
    with pytest.raises(SystemExit, match="problems.user: .*outputs of `first`.*copy it"):
        planned()


@pytest.mark.parametrize("computed", [True, False])
def test_an_output_is_refused_when_python_opens_it(computed):
    write("lib/m.py", "open('results/first/solution.csv').close()\ndef f(x): return 0*x")
    if computed:
        compute("first")
    with pytest.raises(SystemExit, match="outputs of `first`.*copy it"):
        compute("second")


def test_the_users_own_file_in_results_may_be_an_input():
    write("results/first.csv", "x,u\n0,2\n1,2\n")
    table = "{file: results/first.csv, x: x, y: u}"
    write("config/config.yaml", CONFIG.replace("lib/m.py:f", table))
    compute("second")
    assert Result("results/second")["table"].u.iloc[-1] == pytest.approx(2)


def test_each_file_that_is_overwritten_is_kept(capsys):
    write("results/first/notes.csv", "notes")
    for text in ("mine", "mine again"):
        write("results/first/solution.csv", text)
        compute("first")
    Path("results/first/.compute.json").unlink()  # the same files come again, so none is kept
    compute("first")
    kept = {path.name: path.read_text() for path in Path("backup").rglob("*.*")}
    assert kept == {"solution.csv": "mine", "solution.2.csv": "mine again"}
    assert capsys.readouterr().err.count("kept as backup/results/first/solution.") == 2


def test_a_copy_of_a_result_is_no_removed_experiment():
    compute("first")
    shutil.copytree("results/first", "results/saved")
    started(planned())
    assert planned().compute["first"].current


def test_an_interruption_is_called_that():
    with pytest.raises(SystemExit), attempt(job(planned(), "first"), "first"):
        raise KeyboardInterrupt
    assert planned().compute["first"].failure == "it was interrupted"


def test_an_interrupted_report_is_not_called_a_failed_experiment(capsys, monkeypatch):
    monkeypatch.setattr("lab.publishing.summary.write_pdf", Path.touch)
    compute("first")
    upkeep, drawing = started(planned(), "first.report"), job(planned(), "first")
    drawing.params.step = planned().report["first"].order()
    with pytest.raises(SystemExit), attempt(drawing, "It"):
        raise KeyboardInterrupt
    upkeep.after_errors()
    assert capsys.readouterr().err == "The report of first was interrupted\n"


def test_an_interruption_while_the_solver_loads_ends_in_one_line(monkeypatch, pytestconfig):
    def interrupt(name):
        raise KeyboardInterrupt

    loading = ModuleType("lab.running")
    loading.__getattr__ = interrupt
    loading.__file__ = loading.__path__ = None
    given = job(planned(), "first")
    given.input, given.wildcards = SimpleNamespace(earlier=[]), SimpleNamespace(name="first")
    script = str(pytestconfig.rootpath / "workflow/scripts/compute.py")
    with monkeypatch.context() as patch, pytest.raises((SystemExit, KeyboardInterrupt)) as end:
        patch.setitem(sys.modules, "lab.running", loading)
        patch.setattr(logging, "getLogger", logging.Logger)  # one that no other test shares
        runpy.run_path(script, {"snakemake": given}, "__main__")
    assert str(end.value).strip() == "Experiment first was interrupted"


TABLE = CONFIG.replace("lib/m.py:f", "{file: data/k.csv, x: x, y: k}")


def test_a_file_that_is_edited_after_planning_and_then_restored_is_computed_again():
    write("config/config.yaml", TABLE)
    write("data/k.csv", "x,k\n0,1\n1,1\n")
    made = planned()
    write("data/k.csv", "x,k\n0,5\n1,5\n")
    compute("second", made)
    assert Result("results/second")["table"].u.iloc[-1] == pytest.approx(5)
    write("data/k.csv", "x,k\n0,1\n1,1\n")
    assert planned().compute["second"].reason == "data/k.csv changed"


def test_a_file_that_is_edited_and_restored_while_its_job_runs_is_computed_again():
    write("config/config.yaml", TABLE)
    write("data/k.csv", "x,k\n0,1\n1,1\n")
    shutil.copy2("data/k.csv", "kept.csv")
    with attempt(job(planned(), "second"), "second"):
        write("data/k.csv", "x,k\n0,5\n1,5\n")
        shutil.copy2("kept.csv", "data/k.csv")  # with its old date
    assert planned().compute["second"].reason == "data/k.csv changed"


def test_a_file_that_is_gone_when_its_job_ends_is_not_taken_for_never_there(capsys):
    write(
        "lib/m.py", "import os\nk = int(open('k').read())\nos.remove('k')\ndef f(x): return k + x"
    )
    write("k", "1")
    compute("second")
    assert "second.compute is not current after this run, as k changed" in capsys.readouterr().err


def test_an_edit_in_a_sub_package_of_the_solver_counts(tmp_path, monkeypatch):
    write("spins/__init__.py", "")
    found = SimpleNamespace(origin=str(tmp_path / "spins/__init__.py"))
    monkeypatch.setattr(software, "find_spec", lambda name: found)
    digests = set()
    for text in ("before", "after"):
        write("spins/solving/deep/module.py", text)
        digests.add(software.fingerprint.__wrapped__("computing")["the code of spins"])
    assert len(digests) == 2


@pytest.mark.parametrize(
    ("requested", "shown"),
    [(["first.compute"], "Not yet computed"), (["first.compute", "second.compute"], "was stopped")],
)
def test_an_unfinished_job_has_failed_only_if_it_was_this_runs(requested, shown, monkeypatch):
    monkeypatch.setattr("lab.publishing.summary.write_pdf", Path.touch)
    upkeep = started(planned(), *requested)
    with attempt(job(planned(), "second"), "second"):
        with pytest.raises(SystemExit), attempt(job(planned(), "first"), "first"):
            raise ValueError("no luck")
        upkeep.after_errors()
    index = Path("results/reports/index.html").read_text("utf-8")
    assert "Failed: no luck" in index
    assert shown in index
    assert index.count("Failed:") == len(requested)


def test_a_read_only_folder_is_named_before_any_job(monkeypatch):
    Path("paper").mkdir()
    # Permissions do not bind root, as whom the tests may run.
    monkeypatch.setattr(os, "access", lambda path, mode: path != Path("paper"))
    started(planned(), "first.compute")
    with pytest.raises(
        SystemExit, match="paper/tables/first.csv, as the folder paper is read-only"
    ):
        started(planned(), "first.compute", "first.report")


def test_a_table_is_read_back_to_its_last_digit():
    numbers = np.random.default_rng(0).random(200)
    Outcome("", {"table": pd.DataFrame({"u": numbers})}).write(Path("kept"), {})
    assert list(Result("kept")["table"].u) == list(numbers)


def test_what_the_command_line_sets_is_told_from_its_configfile():
    write("my.yaml", "experiments:\n  007: {kind: solve, problem: source, title: no}")
    as_snakemake_reads_it = {7: {"kind": "solve", "problem": "source", "title": False}}
    config = Checked(["my.yaml"], {"experiments": as_snakemake_reads_it, "title": "Mine"}).config
    assert config.title == "Mine"
    assert {name: entry["title"] for name, entry in config.experiments.items()} == {"007": "no"}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("parameters: {a: 1, b: 2}, variable: x", ""),
        (
            "variable: x, parameters: {b: 2, a: 1}",
            "its settings changed (the problem's parameters)",
        ),
        ("parameters: {a: 1, b: 2}", "its settings changed (the problem's variable)"),
    ],
)
def test_the_order_of_keys_means_nothing_but_that_of_parameters_may(keys, reason):
    config = CONFIG.replace("{equation: u' = 0,", "{KEYS, equation: u' = a*b,")
    write("config/config.yaml", config.replace("KEYS", "variable: x, parameters: {a: 1, b: 2}"))
    compute("first")
    write("config/config.yaml", config.replace("KEYS", keys))
    assert planned().compute["first"].reason == reason
