"""Snakemake's own commands, on a study that release 0.2.0 wrote and ran."""

import os
import re
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from test_scaffold import contents, unpacked

from spins.cli import main

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("commands")]
SOMEONE_ELSE = 12345  # a user id
KILL_SNAKEMAKE = """
import os
os.kill(int(os.environ["RUN"]), 9)
"""


def snakemake(folder, *arguments, prefix=()):
    command = [*prefix, sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def rules_that_run(output):
    return set(re.findall(r"^(?:local)?rule (\S+):", output, re.M))


def share(folder):
    """Hand the files to another user, if we may. Returns a prefix that drops root's privileges."""
    if not shutil.which("setpriv") or os.geteuid() != 0:
        return []
    for path in [folder, *folder.rglob("*")]:
        os.chown(path, SOMEONE_ELSE, SOMEONE_ELSE)
        path.chmod(0o777 if path.is_dir() else 0o666)
    return ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Upgraded, and run by a second user. Its results bear the dates of a clock that was ahead."""
    folder = unpacked("0.2.0", tmp_path_factory.mktemp("study"))
    (folder / "results/heated/notes.csv").write_text("mine")
    main(["upgrade", str(folder)])
    tomorrow = time.time() + 24 * 3600
    for path in [*folder.glob("results/*/*"), *folder.glob("paper/tables/*")]:
        os.utime(path, (tomorrow, tomorrow))
    assert "compute" in rules_that_run(snakemake(folder, prefix=share(folder)))
    return folder


def test_the_study_runs_on_without_an_upgrade(tmp_path):
    folder = unpacked("0.2.0", tmp_path)
    (folder / "data/loss.txt").write_text("0")
    snakemake(folder, "results/heated")
    table = pd.read_csv(folder / "results/heated/table.csv").set_index("x")
    assert table.u[0.5] == pytest.approx(5 / 48)  # -u'' = 4x(1 - x), which the table's spline is


def test_after_an_upgrade_nothing_is_lost(study, tmp_path):
    old = pd.read_csv(unpacked("0.2.0", tmp_path) / "paper/tables/heated.csv")
    new = pd.read_csv(study / "paper/tables/heated.csv")
    assert list(new.u) == pytest.approx(list(old.u), abs=1e-7)
    assert (study / "results/heated/notes.csv").read_text() == "mine"
    assert list(study.glob("backup*")) == []  # as each replaced file was known as the workflow's


def test_a_job_logs_what_the_solver_tried_and_what_that_cost(study):
    *trace, headline = (study / "results/logs/heated.compute.log").read_text().splitlines()
    assert "knots" in " ".join(trace)
    assert headline.startswith("estimated error")
    assert pd.read_csv(study / "results/logs/heated.compute.tsv", sep="\t").s[0] > 0


def test_forcing_a_rule_runs_what_follows_and_not_what_precedes(study):
    output = snakemake(study, "--dry-run", "--forcerun", "report")
    assert rules_that_run(output) == {"report", "index", "paper", "all"}


def test_forcing_an_experiment_by_name_gives_the_command_that_works(study):
    advice = re.search(r"use --forcerun (\S+)", snakemake(study, "-n", "--forcerun", "heated"))
    assert "compute" in rules_that_run(snakemake(study, "-n", "--forcerun", advice[1]))


def test_the_summary_finds_every_file_in_order(study):
    rows = [line.split("\t") for line in snakemake(study, "--summary").splitlines()]
    status = {row[0]: row[-2:] for row in rows[1:] if len(row) > 1 and row[2] != "due"}
    assert {"results/heated/solution.csv", "paper/paper.pdf"} < set(status)
    assert {tuple(each) for each in status.values()} == {("ok", "no update")}


def test_the_summary_shows_outdated_tables_as_due(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    (folder / "data/loss.txt").write_text("0.25")
    rows = [line.split("\t") for line in snakemake(folder, "--summary").splitlines()]
    plans = {row[0]: row[-1] for row in rows}
    assert plans["results/heated/solution.csv"] == "update pending"


def test_the_graph_draws_as_due_only_what_an_edit_outdates(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    with (folder / "paper/paper.typ").open("a") as source:
        source.write("More.")
    nodes = re.findall(r'label = "([\w.]+).*style="(.*)"', snakemake(folder, "--dag"))
    assert {rule for rule, style in nodes if "dashed" not in style} == {"due", "paper", "all"}


def test_deleting_all_output_leaves_logs_records_and_the_users_files(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    snakemake(folder, "--delete-all-output")
    made = r"results/(?!logs|README|.*/\.)|paper/(tables|figures|paper.pdf)"
    assert [name for name in contents(folder) if re.match(made, name)] == [
        "results/heated/notes.csv"
    ]


def test_a_table_that_is_no_longer_written_does_not_come_back_empty(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    config = "experiments: {heated: {quantities: u(0.5)}}"
    (folder / "my.yaml").write_text(config)
    snakemake(folder, "results/heated", "--configfile", "my.yaml")
    assert (folder / "results/heated/shown_quantities.csv").exists()
    (folder / "results/heated/run.json").unlink()
    snakemake(folder, "results/heated")
    assert not (folder / "results/heated/shown_quantities.csv").exists()


def test_a_job_that_outlived_snakemake_is_due_to_the_interruption(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    (folder / "data/loss.txt").write_text("0.25")
    with (folder / "workflow/scripts/compute.py").open("a") as script:
        script.write(KILL_SNAKEMAKE)
    shell = ["sh", "-c", 'export RUN=$$; exec "$@"', "sh"]
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--nolock", "results/heated"]
    subprocess.run([*shell, *command], cwd=folder, capture_output=True, check=False)
    shutil.rmtree(folder / "results/.due")  # as the workflow does after a gentler signal
    output = snakemake(folder, "-n", "results/heated")
    assert re.search("heated.compute is due, because .*interrupted", output)
