"""What people read: labels and units, the PDF's entries, and the figures' curves and panels."""

import os
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from test_kinds import BRATU, computed  # noqa: F401

import spins
from lab.config.loading import load
from lab.errors import ConfigError, rounded
from lab.freshness import attempt
from lab.kinds._digits import stated
from lab.plan import Plan
from lab.publishing import entries, fonts, pages, tables
from lab.publishing.labels import MARKED, Labels

ROD = {
    "equation": "T'' = -hbar*lambda",
    "domain": [0, 1],
    "conditions": ["T(0) = 0", "T(1) = 0"],
    "parameters": {"hbar": 1, "lambda": 2},
    "labels": {"T": "temperature", "λ": "heating"},
    "units": {"x": "m", "T": "K", "lambda": "W m⁻³"},
}


def dollars(text):
    """With each marked symbol between dollar signs."""
    return MARKED.sub(lambda symbol: f"${symbol[0][1:-1]}$", text)


@pytest.fixture
def run(computed):  # noqa: F811
    return computed


@pytest.fixture
def reporting(monkeypatch, pytestconfig):
    import matplotlib

    monkeypatch.syspath_prepend(pytestconfig.rootpath / "workflow/notebooks")
    with matplotlib.rc_context():
        yield __import__("reporting")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("u(1/2)", "m/s"),
        ("u_xx(sin(1), 0)", "(m/s)/m²"),
        ("max(abs(u))", "m/s"),
        ("u_xt(0, 1)", "(m/s)/(m s)"),
        ("peak", "m/s"),
        ("u(0)*u(1)", ""),
        ("max(u)*max(u)", ""),
        ("integral(u)", ""),
        ("u_max", ""),
    ],
)
def test_a_unit_is_derived_only_where_it_follows(name, unit):
    settings = {"units": {"x": "m", "t": "s", "u": "m/s"}, "quantities": {"peak": "max(u)"}}
    assert Labels(settings, ["x", "t"]).unit(name) == unit


def test_tables_for_people_have_labels_and_units_and_files_keep_the_names(run):
    family = {"parameter": "hbar", "values": [1]}
    entry = {"quantities": {"beta flux": "T'(0)", "area": "integral(T)"}, "units": {"area": "K m"}}
    result = run(ROD, parameter="lambda", values=[2], family=family, **entry)
    entry = entries.described(result, False)
    assert entry["statements"] == []  # which would repeat the values
    header = list(map(dollars, entry["table"]["header"]))
    assert header == ["heating $λ$ (W m⁻³)", "$ħ$", "beta flux (K/m)", "area (K m)"]
    figure = "The quantities beta flux and area against heating $λ$, for given values of $ħ$."
    assert dollars(entry["description"]).startswith(figure)
    assert "at each value of heating $λ$ and $ħ$" in dollars(entry["caption"])
    tables.write(result, Path())
    assert Path("e.csv").read_text().startswith("lambda,hbar,beta flux,area,")
    latex = Path("e.tex").read_text()
    assert r"\ensuremath{\hbar}" in latex
    assert "U+" not in latex


def test_a_label_for_nothing_is_refused(run):
    with pytest.raises(ConfigError, match="units: nothing is named `lamda`; did you mean `lambda`"):
        run(ROD | {"units": {"lamda": "W"}}, "solve")


def test_the_pdf_prints_a_quantity_once_and_no_grid_of_values(run):
    entry = entries.described(run(ROD, "solve", quantities="T(1/2)"), False)
    ((name, value),) = entry["table"]["rows"]
    assert (dollars(name), float(value.split()[0])) == ("$T$(1/2) (K)", pytest.approx(0.25))
    assert "0.25" not in " ".join([entry["caption"], *entry["statements"]])
    assert (
        dollars(entry["symbols"])
        == "Here $T$ is temperature in K; $λ$ is heating in W m⁻³; $x$ is in m."
    )


def test_a_printed_error_covers_the_digits_that_are_dropped():
    generator = np.random.default_rng(0)
    for _ in range(500):
        value = generator.normal() * 10.0 ** generator.integers(-12, 12)
        error = abs(value) * 10 ** generator.uniform(-14, -2)
        digits = int(generator.integers(1, 12))
        text, bound = stated(spins.Quantity(value, error), digits).split(" ± ")
        assert abs(float(text) - value) + error <= float(bound)
        assert len(text.partition("e")[0].replace(".", "").lstrip("-0")) <= digits


@pytest.mark.parametrize(
    ("keys", "shown"), [({}, "0.2222222 ± 5e-08"), ({"digits": 3}, "0.222 ± 5e-04")]
)
def test_digits_stop_at_the_tolerance_or_where_asked_and_the_csv_keeps_all(run, keys, shown):
    result = run(ROD, parameter="lambda", values=[2], quantities="T(1/3)", **keys)
    assert result["shown"]["T(1/3)"][0] == shown
    assert result["table"]["T(1/3)"][0] == pytest.approx(2 / 9, abs=1e-13)


def test_a_subscript_is_lowered_in_latex_and_in_html(run):
    problem = ROD | {"equation": "T'' = T_inf", "parameters": {"T_inf": 1}}
    result = run(problem | {"labels": {}, "units": {}}, parameter="T_inf", values=[1])
    table = tables.present(*tables.readable(result))
    assert r"\ensuremath{T_{\infty}} &" in tables.to_latex(table)
    assert "<var>T</var><sub>∞</sub>" in pages.page("table.html", **table)


def test_a_sentence_marks_symbols_and_leaves_words_and_files_alone():
    labels = Labels({"problem": {"parameters": {"a": 1, "T_b": 2, "alpha": 3, "s": 4}}}, ["x"])
    sentence = labels.sentence("It's a fit of T_b to data/alpha.txt and s-2.csv, from a = 1.")
    assert dollars(sentence) == "It's a fit of $T_b$ to data/alpha.txt and s-2.csv, from $a$ = 1."


def test_what_a_message_quotes_is_code_and_stays_text():
    sentence = Labels({}, ["x"]).sentence("At x: `x<b>` fails")
    html = pages.with_code(pages.with_symbols(sentence))
    assert html == "At <var>x</var>: <code>x&lt;b&gt;</code> fails"


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("runs to 600, needed to 673.6287112.", "runs to 600, needed to 673.629."),
        ("runs to 600, needed to 600.0000123", None),
        ("`u(0.123456789)` in data/0.987654321.csv, 12345678 rows, release 3.10", None),
    ],
)
def test_a_reason_keeps_only_the_digits_that_tell_something(message, shown):
    assert rounded(message) == (shown or message)


def test_the_key_defines_the_quantities_that_have_names():
    settings = {"quantities": {"u(0)": "u(0)", "(-u(1))": "-u(1)"}, "follow": {"probe": "u(3, t)"}}
    assert dollars(Labels(settings, ["x", "t"]).key()) == "Here probe = $u$(3, $t$)."


def test_the_key_names_the_file_behind_a_function():
    functions = {"T0": {"file": "data/start.txt", "x": 1, "y": 2}}
    key = Labels({"problem": {"functions": functions}}, ["x"]).key()
    assert dollars(key) == "Here $T_0$ is interpolated from the table in data/start.txt."


@pytest.mark.parametrize(("remark", "count"), [("°C", 0), ("Température", 1)])
def test_a_doubtful_encoding_is_mentioned_once_and_not_in_the_pdf(run, remark, count, recwarn):
    Path("f.csv").write_text(f"# {remark}\nx,f\n0,1\n1,1\n", encoding="cp1252")
    source = {"f": {"file": "f.csv", "x": "x", "y": "f"}}
    run(ROD | {"equation": "T'' = hbar*lambda*f(x)", "functions": source}, "solve")
    assert not [each for each in recwarn if "UTF-8" in str(each.message)]
    Path("f.csv").write_bytes(Path("f.csv").read_bytes() + b"2,1\n")  # so that it is read anew
    os.utime("f.csv", (1e9, 1e9))
    config = load(Path("config.yaml"))
    assert ["Save it as UTF-8" in each for each in config.warnings] == [True] * count
    assert "warnings" not in config.experiments["e"]


def test_a_reason_names_the_setting_that_changed(run):
    def step():
        return Plan(load(Path("config.yaml"))).compute["e"]

    run(ROD, "solve")
    first = step()
    assert first.reason == "its outputs do not exist yet"
    job = SimpleNamespace(params=SimpleNamespace(step=first.order()), output=[])
    with attempt(job, "It"):
        pass
    Path("config.yaml").write_text(Path("config.yaml").read_text().replace("hbar: 1", "hbar: 3"))
    assert step().reason == "its settings changed (parameter hbar)"


@pytest.mark.parametrize(
    ("edited", "by_family", "is_due"),
    [("lambda", False, False), ("hbar", True, False), ("hbar", False, True)],
)
def test_a_sweep_does_not_rest_on_the_values_that_it_replaces(run, edited, by_family, is_due):
    family = {"family": {"parameter": "hbar", "values": [1]}} if by_family else {}

    def digests_and_table(parameters):
        result = run(ROD | {"parameters": parameters}, parameter="λ", values=[3], **family)
        return Plan(load(Path("config.yaml"))).compute["e"].settings, result["table"].to_csv()

    before = digests_and_table(ROD["parameters"])
    after = digests_and_table(ROD["parameters"] | {edited: 7})
    assert [old != new for old, new in zip(before, after, strict=True)] == [is_due, is_due]


def test_characters_that_the_fonts_lack_are_named_with_their_place():
    entry = {"kind": "solve", "title": "ħ Ж ∇", "settings": {"labels": {"u": "温 m⁻³"}}}
    said = fonts.warnings({"title": "热", "authors": ["Erdős"], "experiments": {"e": entry}})
    assert [re.findall(r"^[^:]+|PDF|figure|U\+\w+", each) for each in said] == [
        ["The title and authors", "PDF", "U+70ED"],
        ["Experiment e", "PDF", "U+6E29"],
        ["Experiment e", "figure", "U+6E29"],
    ]


@pytest.mark.thorough
def test_a_fold_is_drawn_closer_to_the_true_curve_than_its_chords_are(run):
    problem = BRATU | {"parameters": {"k": 3}}
    result = run(problem, "branch", parameter="k", range=[3, 4], quantities="u(1/2)")

    def missed(k, middle):
        return np.abs(k - 8 * np.exp(-middle) * np.arccosh(np.exp(middle / 2)) ** 2).max()

    curve, points = result["curves"], result["branches"]
    chords = points[["k", "u(1/2)"]].rolling(2).mean()
    assert missed(curve.k, curve["u(1/2)"]) < missed(chords.k, chords["u(1/2)"]) / 3
    assert curve.k.max() == pytest.approx(3.513830719, abs=1e-8)


@pytest.mark.parametrize(("count", "columns"), [(3, 2), (7, 3)])
def test_each_row_of_panels_reaches_across_the_figure(reporting, count, columns):
    _, axes = reporting.panels(count, columns)
    places = [ax.get_subplotspec() for ax in axes]
    rows, width = places[0].get_gridspec().get_geometry()
    assert len(axes) == count
    assert sum(len(place.colspan) for place in places) == rows * width


@pytest.mark.filterwarnings("error")
def test_an_axis_sets_symbols_as_mathematics_and_the_users_words_as_text(reporting, run):
    run(ROD | {"labels": {"hbar": r"cost in $\oops$"}}, "solve")
    Path("results").mkdir()
    Path("e").rename("results/e")
    report = reporting.Report("e", ".")
    assert report.axis("hbar") == r"cost in \$\oops\$ ${\hbar}$"
    assert report.axis("T", 1) == "$T$′ (K/m)"
    figure, (ax,) = reporting.panels(1)
    ax.set(xlabel=report.axis("hbar"), ylabel=report.axis("lambda"))
    figure.draw_without_rendering()


def drawn_sweep(reporting):
    """The figure that the notebook makes of the experiment `e`."""
    Path("results").mkdir()
    Path("e").rename("results/e")
    code = (reporting.HERE / "sweep.py").read_text("utf-8")
    names = {}
    exec(code.replace('"sweep"', '"e"').replace('"../.."', '"."'), names)
    return names["figure"]


def test_a_failed_value_is_a_band_in_the_figure_and_no_point(reporting, run):
    run(ROD | {"equation": "T'' = -hbar/lambda"}, parameter="lambda", values=[2, 1, 0])
    ax = drawn_sweep(reporting).axes[0]
    ((bottom, top),) = ax.collections[0].get_segments()
    assert (list(bottom), list(top)) == ([0, 0], [0, 1])
    assert ax.get_xlim()[0] < 0
    assert len(ax.lines) == 1
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["solve failed"]


def test_a_sweeps_axis_legend_and_table_write_a_value_alike(reporting, run):
    table = run(ROD, parameter="lambda", values=[0, 5e6, 1e7])["shown"]
    figure = drawn_sweep(reporting)
    in_legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert in_legend == list(table["lambda"]) == ["0", "5000000", "10000000"]
    assert figure.axes[0].xaxis.get_offset_text().get_text() == ""
    assert reporting.number(-2.5e-7) == "−2.5×$10^{-7}$"
