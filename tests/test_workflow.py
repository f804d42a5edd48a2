"""A researcher's own project, from `spins init` to the PDF. CI runs the paper's config."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import claims
import tables
from spins.cli import main
from storage import Outcome, Result

TITLE = r"""<script>alert(1)</script> #panic() $x \input{a} 50% *b* `c` {d}"""
CONFIG = f"""\
problems:
  decay:
    equation: θ_1′ + k·θ_1 = load(t)
    unknowns: θ_1
    variable: t
    domain: [0, 1]
    conditions: θ_1(0) = 1
    parameters: {{k: 2}}
    functions: {{load: {{x: [0, 1], y: [0, 0]}}}}
  bratu:
    equation: u'' + k*exp(u)
    domain: [0, 1]
    conditions: [u(0) = 0, u(1) = 0]
    parameters: {{k: 4}}
experiments:
  mine: {{kind: solve, problem: decay, tol: 1e-8, title: '{TITLE}'}}
  example1: {{kind: sweep, problem: bratu, parameter: k, values: [1, 4, 2], quantities: u'(0)}}
"""


def snakemake(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "--cores", "2", *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    return done.returncode, done.stdout


def project(folder, config):
    main(["init", str(folder)])
    (folder / "config/config.yaml").write_text(config, "utf-8")
    return folder


def test_from_config_to_reports(tmp_path):
    folder = project(tmp_path / "my study", CONFIG + "  doomed: {kind: solve, problem: bratu}\n")
    status, output = snakemake(folder)
    assert status != 0
    assert "Experiment doomed failed: no solution" in output
    assert not (folder / "results/doomed").exists()

    values, sweep = (
        pd.read_csv(folder / f"paper/tables/{name}.csv") for name in ("mine", "example1")
    )
    assert list(values["θ_1"]) == pytest.approx(np.exp(-2 * values.t), abs=1e-8)
    assert sweep["u'(0)"][0] == pytest.approx(0.549352728775271, rel=1e-6)
    assert list(sweep["solver status"].str[:6]) == ["solved", "failed", "solved"]

    (folder / "config/config.yaml").write_text(CONFIG.replace("[1, 4, 2]", "[1, 3]"), "utf-8")
    status, output = snakemake(folder)
    assert status == 0, output
    assert set(re.findall(r"wildcards: name=(\w+)", output)) == {"example1"}
    assert (folder / "paper/paper.pdf").read_bytes().startswith(b"%PDF")
    for page in ("mine", "index"):
        html = (folder / f"results/reports/{page}.html").read_text("utf-8")
        assert "&lt;script&gt;" in html
        assert not re.search('<script|(src|href)="http', html)
    assert (
        json.loads((folder / "results/mine/run.json").read_text())["versions"]["numpy"]
        == np.__version__
    )
    assert "Nothing to be done" in snakemake(folder)[1]


def test_a_mistake_stops_the_run_with_one_message(tmp_path):
    status, output = snakemake(project(tmp_path, CONFIG.replace("tol:", "tool:")))
    assert status != 0
    assert "experiments.mine: unknown key `tool`; did you mean `tol`?" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results/logs").exists()


def test_a_verdict_is_withheld_when_the_results_change(tmp_path):
    def supported(banded):
        table = pd.DataFrame(
            {
                "degree": [3, 3, 5],
                "knots": [10, 40, 40],
                "recursion": [1e-13, 9, 9],
                "banded": banded,
            }
        )
        Outcome("", {"table": table}).write(tmp_path / "recursion", {})
        return claims.judge({"recursion": Result(tmp_path / "recursion")})["recursion"]["supported"]

    assert supported(1e-15)
    assert not supported(1e-3)


def test_latex_holds_text_as_text():
    latex = tables.to_latex(tables.present(pd.DataFrame({"λ_1": [r"\input{a} 5% & $"]})))
    assert r"\ensuremath{\lambda}\_1" in latex
    assert r"\textbackslash{}input\{a\} 5\% \& \$" in latex
