"""A researcher's own study, from `spins init` to the PDF. CI runs the paper's config.

Snakemake is slow to start, so one study goes through a few runs, which the tests then look at.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lab import plan, software
from lab.config.checking import Checked
from lab.upkeep import Upkeep
from spins.cli import main

pytestmark = pytest.mark.xdist_group("study")  # so that only one worker makes those runs
TITLE = r"""<script>alert(1)</script> #panic() $x \input{a} 50% *b* `c` {d}"""
CONFIG = f"""\
title: Heat in rods
authors: [A. Writer]
problems:
  decay:
    equation: θ_1′ + rate(t)·θ_1 = load(t)
    unknowns: θ_1
    variable: t
    domain: [0, 1]
    conditions: θ_1(0) = 1
    functions: {{load: {{file: data/load.csv, x: t, y: load}}, rate: lib/f.py:rate}}
  bratu:
    equation: u'' + experiment*log(E)*exp(a*u)
    domain: [0, 1]
    conditions: [u(0) = 0, u(1) = 0]
    parameters: {{experiment: 1, a: 1}}
  faulty:
    equation: u' = h(x)
    domain: [0, 1]
    conditions: u(0) = 0
    functions: {{h: lib/faulty.py:h}}
experiments:
  mine: {{kind: solve, problem: decay, tol: 1e-8, title: '{TITLE}', text: Rods <cool>.}}
  example1:
    kind: sweep
    problem: bratu
    parameter: experiment
    values: [1, 4, 2]
    family: {{parameter: a, values: [1, 0]}}
    quantities: [experiment, slope: u'(0)]
  plain: {{kind: solve, problem: bratu}}
"""
FAULTY = "  broken: {kind: solve, problem: faulty}\n"
FILES = {
    "data/load.csv": "Load\nT;Load\n1;0,0\n0;0,0\n",
    "data/rate.txt": "2",
    "data/native.bin": "",
    "lib/f.py": (
        'from sibling import read\nREADS = ["data/native.bin"]\n'
        "def rate(t):\n    return read() + 0 * t\n"
    ),
    "lib/sibling.py": 'def read():\n    return float(open("data/rate.txt").read())\n',
    "lib/faulty.py": "import numpy\nh = numpy.sinus\n",
}
EXTRA_CELL = """
# %%
from IPython.display import Markdown, display
print("printed", 6 * 7)
display(Markdown("**" + "bold**"))
"""
EDIT_OF_THE_CONFIG = """
with open("config/config.yaml", "a") as config:
    config.write("# while a job ran")
"""


def snakemake(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "--cores", "2", *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    jobs = re.findall(r"^(?:local)?rule (compute|report):.*?name=(\w+)", done.stdout, re.M | re.S)
    return SimpleNamespace(
        folder=folder, status=done.returncode, output=done.stdout, jobs=set(jobs)
    )


def edit(path, old, new):
    assert old in (text := path.read_text("utf-8"))
    path.write_text(text.replace(old, new), "utf-8")


def text(run, path):
    return (run.folder / path).read_text("utf-8")


def outputs(run, name):
    found = run.folder.glob(f"[pr][ae][ps]*/**/{name}.*")
    data = run.folder.glob(f"results/{name}/[!.]*")
    return sorted(path.name for path in [*found, *data] if path.parent.name != "logs")


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The first run, in which one experiment fails."""
    folder = tmp_path_factory.mktemp("first") / "my {study}"
    main(["init", "--empty", str(folder)])
    for name, content in (FILES | {"config/config.yaml": CONFIG + FAULTY}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content, "utf-8")
    with (folder / "workflow/notebooks/sweep.py").open("a") as notebook:
        notebook.write(EXTRA_CELL)
    return snakemake(folder)


def copied(run, to):
    """Elsewhere, with new dates and without Snakemake's own records."""
    ignore = shutil.ignore_patterns(".snakemake")
    return shutil.copytree(run.folder, to / "moved", ignore=ignore, copy_function=shutil.copy)


@pytest.fixture(scope="module")
def second(first, tmp_path_factory):
    """In a copy: one experiment gets a new title, one starts to fail, and one is removed."""
    folder = copied(first, tmp_path_factory.mktemp("second"))
    config = CONFIG.replace("Rods <cool>", "Rods cool").split("  example1:")[0]
    config += FAULTY + "  plain: {kind: solve, problem: bratu, parameters: {experiment: 4}}\n"
    (folder / "config/config.yaml").write_text(config, "utf-8")
    (folder / "lib/faulty.py").write_text("import os\nos._exit(9)\n")  # as when it is killed
    (folder / "results/example1/notes.txt").write_text("my own")
    (folder / "paper/tables/example1.tex").write_text("my own")
    return snakemake(folder)


@pytest.fixture(scope="module")
def third(first, tmp_path_factory):
    """In another copy: the failing experiment is gone, and an old data file is restored.

    The config is edited during the run.
    """
    folder = copied(first, tmp_path_factory.mktemp("third"))
    (folder / "config/config.yaml").write_text(CONFIG, "utf-8")
    (folder / "data/rate.txt").write_text("3")
    (folder / "paper/tables/mine.tex").write_text("my edit")
    with (folder / "workflow/scripts/compute.py").open("a") as script:
        script.write(EDIT_OF_THE_CONFIG)
    os.utime(folder / "data/rate.txt", (1e9, 1e9))
    return snakemake(folder)


def test_the_numbers(first):
    values, sweep = (
        pd.read_csv(first.folder / f"paper/tables/{name}.csv") for name in ("mine", "example1")
    )
    assert list(values["θ_1"]) == pytest.approx(np.exp(-2 * values.t), abs=1e-8)
    assert list(sweep["solver status"].str[:6]) == ["solved", "failed", *4 * ["solved"]]
    assert list(sweep.slope[[0, 3, 4, 5]]) == pytest.approx([0.549352728775271, 0.5, 2, 1])
    assert json.loads(text(first, "results/mine/run.json"))["versions"]["numpy"] == np.__version__


def test_users_text_stays_text(first):
    for page in ("mine", "index"):
        html = text(first, f"results/reports/{page}.html")
        assert "&lt;script&gt;" in html
        assert not re.search('<script|(src|href)="http', html)
    assert "<p>Rods &lt;cool&gt;.</p>" in text(first, "results/reports/mine.html")


def test_a_report_shows_what_its_notebook_prints(first):
    html = text(first, "results/reports/example1.html")
    assert "printed 42" in html
    assert "<strong>bold</strong>" in html


def test_a_doubt_about_the_text_is_seen_everywhere(first):
    pages = [text(first, f"results/reports/{page}.html") for page in ("plain", "index")]
    assert all(re.search("Warning: .*Euler", each) for each in [first.output, *pages])


def test_a_failure_blocks_nothing_else(first):
    reason = "lib/faulty.py, line 2: AttributeError"
    assert first.status != 0
    assert f"Experiment broken failed: {reason}" in first.output
    for path in ("logs/broken.compute.log", "reports/index.html", "paper/facts.json"):
        assert reason in text(first, f"results/{path}")
    assert b"broken)" in (first.folder / "paper/paper.pdf").read_bytes()  # its heading's bookmark


def test_a_sweep_with_a_failed_value_gives_one_warning(first):
    warnings = re.findall("Warning: experiment (.*) failed", first.output)
    assert warnings == ["example1: 1 of 6 values"]


def test_the_index_and_the_pdf_are_the_users_own(first):
    facts, index = json.loads(text(first, "results/paper/facts.json")), "results/reports/index.html"
    assert (facts["title"], facts["authors"]) == ("Heat in rods", ["A. Writer"])
    assert not facts["replication"]  # although an experiment is named example1
    assert "<h1>Heat in rods</h1>" in text(first, index)
    assert "replication" not in text(first, index)
    assert b"misprints" not in (pdf := (first.folder / "paper/paper.pdf").read_bytes())
    assert b"what to cite" in pdf  # among its bookmarks


def test_only_what_changed_or_failed_is_run_again(second, third):
    reports = {("report", "mine")}
    assert second.jobs == {("compute", "plain"), ("compute", "broken")} | reports
    assert third.jobs == {("compute", "mine")} | reports
    assert third.status == 0, third.output
    last = pd.read_csv(third.folder / "paper/tables/mine.csv").iloc[-1]
    assert last["θ_1"] == pytest.approx(np.exp(-3))


def test_outputs_go_with_a_failed_or_removed_experiment_but_the_users_files_stay(first, second):
    assert {"plain.html", "plain.png", "solution.csv"} < set(outputs(first, "plain"))
    assert second.status != 0
    assert outputs(second, "plain") == []
    assert outputs(second, "example1") == ["example1.tex", "notes.txt"]
    for reason in ("no solution", "the job was stopped"):
        assert f"Failed: {reason}" in text(second, "results/reports/index.html")


def test_an_edited_output_is_backed_up_and_nothing_else_is(first, third):
    assert not (first.folder / "backup").exists()
    kept = [path for path in (third.folder / "backup").rglob("*") if path.is_file()]
    assert [path.read_text() for path in kept] == ["my edit"]
    assert "kept as backup/paper/tables/mine.tex." in third.output


def test_an_edit_of_the_config_during_a_run_is_pointed_out(first, third):
    warning = "after this run, as config/config.yaml changed. Run again."
    assert warning in third.output
    assert warning not in first.output


def test_nothing_is_left_to_do(third):
    assert "Nothing to be done" in snakemake(third.folder, "all", "mine", "results/mine").output


def snapshot(folder):
    """Each file's date and content. Snakemake and Python keep caches of their own."""
    files = (path for path in folder.rglob("*") if path.is_file())
    kept = (path for path in files if not {"iocache", "__pycache__"} & set(path.parts))
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in kept}


def test_a_dry_run_writes_nothing_and_gives_the_true_reason(third, tmp_path):
    folder = copied(third, tmp_path)
    (folder / "data/rate.txt").write_text("4")
    os.utime(folder / "data/rate.txt", (1e9, 1e9))
    before = snapshot(folder)
    run = snakemake(folder, "--dry-run", "paper/tables/mine.csv", "paper/tables/plain.csv")
    assert snapshot(folder) == before
    assert run.jobs == {("compute", "mine"), ("report", "mine")}
    assert set(re.findall(r"(\S+) is due, because (.*)", run.output)) == {
        ("mine.compute", "data/rate.txt changed"),
        ("mine.report", "it uses the results of mine, which must be made first"),
    }


def stale(folder, monkeypatch):
    monkeypatch.chdir(folder)
    for module in (plan, software):
        monkeypatch.setattr(module, "WORKFLOW", folder / "workflow")
    software.fingerprint.cache_clear()
    made = plan.Plan(Checked([], {}).config)
    steps = {f"compute {name}": made.compute[name] for name in made.config.experiments}
    steps |= {f"report {name}": made.report[name] for name in made.config.experiments}
    return {name for name, step in (steps | {"pdf": made.pdf}).items() if not step.current}


@pytest.fixture(autouse=True)
def forget_the_copies_software():
    yield
    software.fingerprint.cache_clear()


MINE = {"compute mine", "report mine", "pdf"}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("config/config.yaml", set()),
        ("lib/faulty.py", set()),
        ("lib/f.py", MINE),
        ("lib/sibling.py", MINE),
        ("data/load.csv", MINE),
        ("data/rate.txt", MINE),
        ("data/native.bin", MINE),
        ("results/mine/solution.csv", MINE),
        ("paper/figures/plain.png", {"report plain", "pdf"}),
        ("workflow/lab/publishing/claims.py", {"pdf"}),
        ("workflow/notebooks/sweep.py", {"report example1", "pdf"}),
        ("paper/source/study.typ", {"pdf"}),
    ],
)
def test_content_decides_what_is_current(third, tmp_path, monkeypatch, file, expected):
    path = (folder := copied(third, tmp_path)) / file
    path.write_bytes(path.read_bytes() + b"\n")
    os.utime(path, (1e9, 1e9))
    assert stale(folder, monkeypatch) == expected


def test_a_new_scipy_outdates_every_result(third, tmp_path, monkeypatch):
    folder = copied(third, tmp_path)
    assert stale(folder, monkeypatch) == set()
    (tmp_path / "scipy-99.dist-info").mkdir()
    (tmp_path / "scipy-99.dist-info/METADATA").write_text("Name: scipy\nVersion: 99\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert len(stale(folder, monkeypatch)) == 7


def test_a_notebook_run_by_hand_leaves_the_workflows_figure_alone(third, tmp_path, monkeypatch):
    notebook = (folder := copied(third, tmp_path)) / "workflow/notebooks/solve.py"
    code = notebook.read_text("utf-8").replace("boundary_layer", "plain").replace("C1", "C4")
    subprocess.run([sys.executable, "-c", code], cwd=notebook.parent, check=True)
    assert (folder / "results/drafts/figures/plain.png").is_file()
    assert stale(folder, monkeypatch) == set()


def test_a_configfile_runs_alone_and_its_warnings_are_shown(third, tmp_path):
    folder = copied(third, tmp_path)
    entry = "{kind: sweep, problem: bratu, parameter: a, values: 1-3}"
    (folder / "my.yaml").write_text(f"experiments:\n  other: {entry}\n")
    run = snakemake(folder, "--dry-run", "--configfile", "my.yaml")
    assert run.jobs == {("compute", "other"), ("report", "other")}
    assert "Warning: my.yaml: line 2: `1-3` is read as a subtraction" in run.output


def test_a_configfile_does_not_remove_the_configs_outputs(third, tmp_path, monkeypatch):
    monkeypatch.chdir(copied(third, tmp_path))
    Path("my.yaml").write_text("experiments: {other: {kind: solve, problem: bratu}}")
    config = Checked(["my.yaml"], {}).config
    Upkeep(config).prepare(plan.Plan(config))
    assert Path("results/reports/mine.html").is_file()


@pytest.mark.thorough
def test_a_mistake_stops_the_run_with_one_message(tmp_path):
    main(["init", "--empty", str(tmp_path)])
    edit(tmp_path / "config/config.yaml", "title: A", "tile: A")
    run = snakemake(tmp_path)
    assert run.status != 0
    assert "experiments.cooling: unknown key `tile`; did you mean `title`?" in run.output
    assert "Traceback" not in run.output
    assert not (tmp_path / "results/logs").exists()
