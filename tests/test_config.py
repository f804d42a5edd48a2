"""The config as people save and mistype it."""

import pytest

import settings
from reading import ConfigError

CLEAN = """\
problems:
  mine:
    equation: u'' + k*u = 0
    domain: [0, 2*pi]
    conditions: [u(0) = 0, u(2*pi) = 1]
    parameters: {k: -0.001}
experiments:
  first: {kind: solve, problem: mine, tol: 0.00000001, title: Café}
  second: {kind: fit, problem: mine, knots: [5]}
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text, encoding="utf-8"):
        (path := tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return settings.load(path)

    return loaded


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(load, encoding, newline):
    loaded = load(CLEAN.replace("\n", newline), encoding)
    assert loaded == load(CLEAN)
    assert loaded["first"]["title"] == "Café"


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.00000001", "1e-8"),
        ("0.00000001", '"1E-8"'),
        ("-0.001", "−1e−3"),
        ("[5]", "5"),
        ("[5]", "['5']"),
        ("kind: fit", "kind: Fit"),
        ("u'' + k*u = 0", "“u'' + k*u = 0”"),
        ("u'' + k*u = 0", "[u'' + k*u = 0]"),
        ("domain: ", "domain:\u00a0"),
    ],
)
def test_spellings(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


def test_commas_inside_a_function_do_not_split_a_list(load):
    loaded = load(CLEAN.replace("u(2*pi) = 1", "u(2*pi) = max(1, 2)"))
    assert loaded["first"]["problem"]["conditions"][1] == "u(2*pi) = max(1, 2)"


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        (
            "conditions:",
            "condtions:",
            "problems.mine: unknown key `condtions`; did you mean `conditions`",
        ),
        ("tol:", "toll:", "experiments.first: unknown key `toll`; did you mean `tol`"),
        ("kind: solve", "kind: slove", "experiments.first.kind: .*did you mean `solve`"),
        ("mine, tol", "mien, tol", "experiments.first: .*did you mean `mine`"),
        ("k*u", "k*sni(u)", "problems.mine: .*did you mean `sin`"),
        ("u(0) = 0, ", "", "problems.mine: .*needs 2 condition"),
        ("u(0)", "u(-1)", "problems.mine: .*outside the domain"),
        ("second:", "first:", "line 9: `first` is also on line 8"),
        ("knots: [5]", "degree: 2", "experiments.second: degree 2 is too low"),
        ("[5]", "[1000000000]", "experiments.second: knots: .*to 1000"),
        ("0.00000001", "0,001", "experiments.first"),
        ("second:", "../up:", "unsafe as a path"),
        ("second:", "index:", "reserved"),
        ("second:", "First:", "collide with those of `first`"),
        ("  second", "\tsecond", "line 9: .*indent with spaces"),
        ("Café", "Café, quantities: u(9)", "experiments.first: .*outside the domain"),
        ("Café", "Café, quantities: x*u(1)", "experiments.first: .*in place of x"),
        (
            "fit, problem: mine, knots: [5]",
            "rates, of: first",
            "`first` is a solve; expected a fit",
        ),
        (
            "fit, problem: mine, knots: [5]",
            "sweep, problem: mine, parameter: K, values: 1",
            "did you mean `k`",
        ),
        ("{k: -0.001}", "{k: 9**9**9}", "problems.mine: .*too large"),
        ("{k: -0.001}", "[" * 5000, "nested"),
        ("{k: -0.001}", "&a {k: *a}", "aliases"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_its_entry_and_cause(load, clean, typed, message):
    with pytest.raises(ConfigError, match=message) as caught:
        load(CLEAN.replace(clean, typed))
    assert "\n" not in str(caught.value)


def test_every_key_and_kind_is_documented(pytestconfig):
    manual, definitions = (
        (pytestconfig.rootpath / "config/README.md").read_text("utf-8"),
        settings.SCHEMA["$defs"],
    )
    keys = {key for each in definitions.values() for key in each.get("properties", [])}
    kinds = definitions["experiment"]["properties"]["kind"]["enum"]
    assert [word for word in [*keys, *kinds] if f"`{word}`" not in manual] == []
