# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %%
from reporting import Report, legend, panels

# %% tags=["parameters"]
name = "starts"
root = "../.."

# %% [markdown]
# The optimiser alone, with no rescue, from knot values drawn uniformly from $[-1, 1]$. A start
# succeeds if its residual ends within 1% of the least known. Iterations are the median and the most
# over the starts that succeed.

# %%
report = Report(name, root)
report.save_table()

# %%
runs = report["runs"]
cases = runs.groupby(["experiment", "knots"], sort=False)
figure, (left, right) = panels(2, height=0.6 + 0.19 * len(cases), sharey=True)
row = cases.ngroup() + (cases.cumcount() / cases.seed.transform("size") - 0.5) / 2
for success, marker, label in ((True, ".", "reaches the minimum"), (False, "x", "stops above it")):
    chosen = runs.success == success
    left.semilogx(runs.to_arrive[chosen], row[chosen], marker, label=label)
    right.semilogx(runs.excess[chosen], row[chosen], marker)
left.set_yticks(
    range(len(cases)), [f"{experiment}, {knots} knots" for (experiment, knots), _ in cases]
)
left.set(xlabel="iterations to within 1% of the last residual", ylim=(len(cases) - 0.5, -0.5))
right.set_xlabel("last residual / least residual")
for ax in (left, right):  # room for two labelled ticks
    ax.set_xlim(0.8, max(ax.get_xlim()[1], 12))
legend(figure)
report.save_figure(figure)
