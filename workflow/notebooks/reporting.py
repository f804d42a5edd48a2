"""What every notebook shares: an experiment's results, the style, and where outputs go."""

# ruff: noqa: E402
import math
import os
import re
import sys
from io import BytesIO
from pathlib import Path
from typing import Any
from unicodedata import normalize

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

# First, as it makes the other imports quicker.
from lab import storage
from lab.publishing import labels, pages, tables

# isort: split
import matplotlib
import numpy as np
import pandas as pd
from IPython.display import HTML, Image, Latex, display
from matplotlib.figure import Figure

# Notebooks written for release 0.1.0 import these by their bare names.
sys.modules.update(pages=pages, storage=storage, tables=tables)

matplotlib.rc_file(HERE / "matplotlibrc", use_default_template=False)

WIDTH = 6.5  # inches: the text width of a journal page
MARKERS = "osD^vP*"
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 2)))
EXACT = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 0.8}


class Report(storage.Result):
    """An experiment's results, with the ways to show them and to save them into paper/.

    A notebook that is run by hand saves into results/drafts/ instead.
    """

    def __init__(self, name: str, root: str) -> None:
        self.root = Path(root)
        if not (self.root / "results" / name / "run.json").is_file():
            raise FileNotFoundError(f"{name} has no results yet; run snakemake first")
        super().__init__(self.root / "results" / name)
        self.labels = tables.labels_of(self)
        self.is_partial = len(self.labels.variables) > 1
        self.outputs = self.root / ("paper" if os.getenv("SPINS_JOB") else "results/drafts")
        if not os.getenv("SPINS_JOB"):
            say("Run by hand, this notebook saves its table and figure in results/drafts/.")

    def show_problem(self) -> None:
        display(Latex(self.problem["latex"]))
        if self.labels.key():
            say(self.labels.key())
        terms = self.settings["problem"].get("manufacture")
        if terms:
            say(f"Here {', '.join(terms)} is whatever makes the exact solution hold.")

    def axis(self, name: str, order: int = 0) -> str:
        """A name or its derivative as an axis shows it, with any label and unit."""
        # The symbol goes in last, as it alone may hold mathtext.
        heading = self.labels.heading(name + "'" * order, lambda _: "\0")
        return as_text(heading).replace("\0", symbol(name, order))

    def value(self, name: str, value: float, digits: int = 6) -> str:
        """Such as `h = 5 W`, for a title or a legend."""
        unit = as_text(self.labels.unit(name))
        return f"{symbol(name)} = {number(value, digits)} {unit}".rstrip()

    def label_y(self, ax: Any, name: str, order: int = 0) -> None:
        if self.axis(name, order) == symbol(name, order):
            label_derivative(ax, name, order)
        else:
            ax.set_ylabel(wrapped(self.axis(name, order)))

    def show_statements(self) -> None:
        for statement in self.statements:
            say(self.labels.sentence(statement))

    def show_quantities(self) -> None:
        if "shown_quantities" in self:
            show_table(*tables.readable(self, "shown_quantities"))

    def save_table(self) -> None:
        tables.write(self, self.outputs / "tables")
        show_table(*tables.readable(self))

    def save_figure(self, figure: Figure) -> None:
        (folder := self.outputs / "figures").mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}.png").write_bytes(show_figure(figure))
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)  # the layout is done, and would cost another drawing
        figure.savefig(folder / f"{self.name}.pdf", metadata={"CreationDate": None})


def say(text: str) -> None:
    display(HTML(f"<p>{pages.with_code(pages.with_symbols(text))}</p>"))


def show_table(frame: pd.DataFrame, kind: str = "") -> None:
    display(HTML(pages.page("table.html", **tables.present(frame, kind))))


def show_figure(figure: Figure, dpi: float | None = None) -> bytes:
    png = BytesIO()
    figure.savefig(png, format="png", dpi=dpi)
    display(Image(png.getvalue(), width=800))
    return png.getvalue()


def panels(
    count: int, columns: int = 2, height: float = 2.3, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure with this many axes, row by row. Shorter rows fill the width too."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, 0.3 + height * rows))
    if count == rows * columns:
        return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    return figure, in_rows(figure, row_lengths(count, columns), **shared)


def row_lengths(count: int, columns: int = 3) -> list[int]:
    """The fewest rows for this many panels, as equally long as they can be."""
    rows = -(-count // columns)
    return [len(range(row, count, rows)) for row in range(rows)]


def in_rows(figure: Figure, lengths: list[int], **options: Any) -> list[Any]:
    """Rows with these numbers of axes, each row as wide as the figure."""
    width = math.lcm(*lengths)
    mosaic: Any = [
        [f"{row} {cell * length // width}" for cell in range(width)]
        for row, length in enumerate(lengths)
    ]
    return list(figure.subplot_mosaic(mosaic, **options).values())


def spread(items: list[Any], most: int) -> list[Any]:
    """Evenly chosen, with the first and the last."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def in_sequence(rank: int, count: int) -> dict[str, Any]:
    """The style of one of several ordered curves. Neighbours differ in colour, and in grey too."""
    shade = 0.85 * rank / max(count - 1, 1)  # the map's last yellows are faint on white
    return {"color": matplotlib.colormaps["plasma"](shade), "linestyle": DASHES[rank % len(DASHES)]}


def legend_beside(ax: Any, title: str, lines: Any = None) -> None:
    where = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    ax.legend(handles=lines, title=wrapped(title, 14), handlelength=2.2, **where)


def legend(figure: Figure) -> None:
    """One legend above all panels, with each label once."""
    entries = {
        text: handle
        for ax in figure.axes
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(), list(entries), loc="outside upper center", ncols=min(len(entries), 6)
    )


def symbol(name: str, order: int = 0) -> str:
    """A name with its primes, or an expression, in mathtext."""
    text = re.sub(r"\w+", _mathtext, name.replace("$", r"\$"))
    text = re.sub("'{1,3}", lambda primes: "′″‴"[len(primes[0]) - 1], text)
    return text + ("", "′", "″", "‴", f"$^{{({order})}}$")[min(order, 4)]


def as_text(text: str) -> str:
    """The user's words. The font lacks most raised and lowered digits, so mathtext sets those."""
    text = text.replace("$", r"\$").replace("℃", "°C")
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", lambda run: f"$^{{{normalize('NFKC', run[0])}}}$", text)
    return re.sub("[₀-₉]+", lambda run: f"$_{{{normalize('NFKC', run[0])}}}$", text)


def _mathtext(word: re.Match[str]) -> str:
    """A letter, with any index, is a symbol. Any other word stays text."""
    parts = re.fullmatch(r"([^\W\d_]+)(?:_([a-zA-Z0-9]+)|([0-9]*))", word[0])
    letter = labels.with_letters(parts[1]) if parts else ""
    command = {**labels.GREEK, "ħ": "hbar"}.get(letter)
    if not parts or not (command or (len(letter) == 1 and letter.isascii())):
        return word[0]
    stem = f"{{\\{command}}}" if command else letter
    index = parts[2] or parts[3]
    return f"${stem}_{{{index}}}$" if index else f"${stem}$"


def number(value: float, digits: int = 6) -> str:
    """In mathtext, and with a power of ten just where the tables have one."""
    if 10**digits <= abs(value) < 1e8:
        digits = len(f"{abs(value):.0f}")
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    power = f"×$10^{{{int(exponent)}}}$" if exponent else ""
    return mantissa.replace("-", "−") + power


def wrapped(text: str, width: int = 26) -> str:
    """A long label on two lines, broken before its unit or else in its middle."""
    spaces = [space.start() for space in re.finditer(" ", text)]
    if len(re.sub(r"[${}]|\\[a-zA-Z]+", "", text)) <= width or not spaces:
        return text
    at = text.find(" (") if " (" in text else min(spaces, key=lambda i: abs(i - len(text) / 2))
    return f"{text[:at]}\n{text[at + 1 :]}"


def label_derivative(ax: Any, name: str, order: int) -> None:
    """Upright where it is short, so that the primes can be counted."""
    upright = len(name) < 3 or name in labels.LETTERS
    ax.set_ylabel(
        symbol(name, order), **{"rotation": 0, "ha": "right", "va": "center"} if upright else {}
    )


def draw_splines(report: Report, titles: dict[int, str]) -> Figure:
    """A column for each of these runs of a fit, and a row for each derivative."""
    curves, knots, problem = report["curves"], report["knots"], report.problem
    orders = sum(name.startswith("spline") for name in curves.columns)
    figure, axes = panels(orders * len(titles), len(titles), min(1.3, 4.9 / orders), sharex=True)
    for column, (run, title) in enumerate(titles.items()):
        curve, at = curves[curves.run == run], knots[knots.run == run]
        for order, ax in enumerate(axes[column :: len(titles)]):
            ax.plot(curve.x, curve[f"spline{order}"], label="SPINS")
            if f"exact{order}" in curve:
                ax.plot(curve.x, curve[f"exact{order}"], label="exact", **EXACT)
            if not column:
                report.label_y(ax, problem["unknowns"][0], order)
        ax.set_xlabel(report.axis(problem["variable"]))
        axes[column].plot(at.x, at.value, "o", color="C1", label="knots")
        if (
            report.settings["kind"] == "strategy"
            and run
            and len(new := knots.x[knots.run == run + 1])
        ):
            heights = np.interp(new, curve.x, curve.spline0)
            axes[column].plot(
                new,
                heights,
                "s",
                color="black",
                fillstyle="none",
                markeredgewidth=0.7,
                label="next knots",
            )
        axes[column].set_title(f"{title}{len(at)} knots")
    figure.align_ylabels()
    legend(figure)
    return figure
