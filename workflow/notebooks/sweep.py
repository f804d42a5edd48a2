# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %%
import numpy as np
from matplotlib.figure import Figure

from reporting import (
    DASHES,
    MARKERS,
    WIDTH,
    Report,
    in_rows,
    in_sequence,
    legend,
    number,
    row_lengths,
    say,
    spread,
    symbol,
    tables,
    wrapped,
)

# %% tags=["parameters"]
name = "sweep"
root = "../.."

# %% [markdown]
# One parameter takes each value in turn. Each solve starts from the last solution, with smaller
# steps between where the shape changes fast.

# %%
report = Report(name, root)
report.show_problem()
report.show_statements()

# %% [markdown]
# ## The quantities and the solutions

# %%
table, parameter = report["table"], report.settings["parameter"]
second = report.settings.get("family", {}).get("parameter")
labels = report["shown" if "shown" in report else "table"]
quantities = list(labels.columns[2 if second else 1 : -2])
profiles = report["profiles"] if "profiles" in report else table[[]]
unknowns = [
    column
    for column in profiles
    if column.removeprefix("Re ").removeprefix("Im ") in report.problem["unknowns"]
][:4]
family = profiles.groupby(second, sort=False) if second and unknowns else [(None, profiles)]
family = spread(list(family), max(2, 6 // max(len(unknowns), 1)))
lengths = row_lengths(len(quantities), 2) + row_lengths(len(unknowns) * len(family))
if lengths == [1, 1]:
    lengths = [2]
figure = Figure(figsize=(WIDTH, 0.3 + 2.0 * len(lengths)))
axes = in_rows(figure, lengths)

status = table["solver status"]
failed, jumped = status.str.startswith("failed"), status.str.contains("another branch")
curves = list(table.groupby(second, sort=False)) if second else [(None, table)]
if len(curves) > len(MARKERS):  # more could not be told apart
    say(f"Of the {len(curves)} values of {second}, {len(MARKERS)} are drawn.")
    curves = spread(curves, len(MARKERS))
for quantity, ax in zip(quantities, axes, strict=False):
    for i, (value, curve) in enumerate(curves):
        style = {"color": f"C{i}", "linestyle": DASHES[i % len(DASHES)]}
        style["marker"] = MARKERS[i] if len(curve) < 60 else ""
        label = report.value(second, value) if second else None
        for _, piece in curve.groupby(jumped.cumsum()):  # no line across a jump
            joined = tables.in_drawing_order(piece, parameter)
            ax.plot(joined[parameter], joined[quantity], label=label, **style)
    marks = {}
    if jumped.any():
        ring = {"color": "black", "fillstyle": "none", "markersize": 8}
        at = table[jumped]
        (marks["another branch?"],) = ax.plot(at[parameter], at[quantity], "o", **ring)
    if failed.any():  # over the whole height, since a mark at any one would pass for a value
        band = {"color": "0.82", "linewidth": 7, "zorder": 0, "transform": ax.get_xaxis_transform()}
        meaning = f"failed for some {symbol(second)}" if second else "solve failed"
        marks[meaning] = ax.vlines(table[parameter][failed].unique(), 0, 1, **band)
    if marks and ax is axes[0]:
        above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "ncols": 2}
        ax.legend(marks.values(), list(marks), handlelength=1, **above)
    ax.set(xlabel=report.axis(parameter), ylabel=wrapped(report.axis(quantity)))
    if table[parameter].min() > 0 and table[parameter].max() > 300 * table[parameter].min():
        ax.set_xscale("log")
    else:  # in full wherever the table has them so, which leaves room for few long ones
        ax.ticklabel_format(axis="x", scilimits=(-5, 8), useMathText=True)
        largest = table[parameter].abs().max()
        if 1e5 <= largest < 1e8 or largest < 1e-2:
            ax.locator_params(axis="x", nbins=4)
if any(ax.get_legend_handles_labels()[0] for ax in axes):
    legend(figure)

# %%
# Up to five solutions along the sweep, with a panel for each of a few curves of a family.
spare, values = iter(axes[len(quantities) :]), report.settings["values"]
variable, entries = report.problem["variable"], {}
if unknowns:
    steps = (profiles["table row"] - 1) % len(values)
    chosen = spread(sorted(steps.unique()), len(DASHES))
for unknown in unknowns:
    for value, curve in family:
        ax = next(spare)
        for rank, step in enumerate(chosen):
            profile = curve[steps[curve.index] == step]
            label = number(values[step])
            if np.isclose(values, values[step], 1e-12, 0).sum() > 1:
                label += f" (step {step + 1})"
            style = in_sequence(rank, len(chosen))
            (entries[step],) = ax.plot(profile[variable], profile[unknown], label=label, **style)
        ax.set_xlabel(report.axis(variable))
        report.label_y(ax, unknown)
        # A partial equation's profile has its other variables fixed.
        others = [each for each in report.labels.variables if each != variable]
        others = [each for each in others if curve[each].nunique() == 1]
        title = [report.value(each, curve[each].iloc[0]) for each in others]
        ax.set_title(", ".join(title + ([report.value(second, value)] if second else [])))
if entries:
    beside = {"loc": "outside right lower", "handlelength": 2.2}  # the profiles come last
    figure.legend(handles=entries.values(), title=wrapped(report.axis(parameter), 14), **beside)
report.save_figure(figure)

# %% [markdown]
# ## Values
# Each quantity has its absolute error, which covers the rounding of its digits. The estimated error
# is the solution's, relative to its size. The file `profiles.csv` holds the solutions.

# %%
report.save_table()
