"""The `spins` command."""

import numpy as np
import pandas as pd
import pytest

from spins.cli import main

ENDS = ["--domain", "0", "1", "--condition", "u(0) = 0", "--condition", "u(1) = 0"]


def test_solve_writes_values_and_a_plot(tmp_path, capsys):
    files = ["--csv", str(tmp_path / "u.csv"), "--plot", str(tmp_path / "u.png")]
    assert (
        main(
            ["solve", "-u'' = k^2*sin(k*x)", *ENDS, "--parameter", "k=pi", "--tol", "1e-9", *files]
        )
        == 0
    )
    table = pd.read_csv(tmp_path / "u.csv")
    assert list(table.u) == pytest.approx(np.sin(np.pi * table.x), abs=1e-9)
    assert (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")
    assert "estimated relative error" in capsys.readouterr().out


def test_solve_prints_a_constant(capsys):
    assert main(["solve", "u'' + k*u", *ENDS, "--condition", "u'(0) = 1", "--find", "k=9"]) == 0
    assert "k = 9.869604" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("equation", "status", "cause"),
    [("u'' + 4*exp(u)", 1, "no solution"), ("u'' + epx(u)", 2, "`exp`")],
)
def test_failure_exits_with_its_cause(equation, status, cause, capsys):
    assert main(["solve", equation, *ENDS]) == status
    assert cause in capsys.readouterr().err


def test_init_copies_the_project_and_never_overwrites(tmp_path, pytestconfig):
    (tmp_path / "Snakefile").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "Snakefile").read_text() == "mine"
    for file in (
        "config/config.yaml",
        "workflow/notebooks/matplotlibrc",
        "paper/source/results.typ",
    ):
        assert (tmp_path / file).read_bytes() == (pytestconfig.rootpath / file).read_bytes()
    assert not (tmp_path / "paper/figures").exists()
