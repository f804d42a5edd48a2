# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %%
from reporting import MARKERS, Report, legend, panels, say, show_table

# %% tags=["parameters"]
name = "payoff"
root = "../.."

# %% [markdown]
# Five routes from the same random starts, with no rescue. The table has medians over the seeds.
#
# - *plain*: L-BFGS-B on the experiment's last knots, or on a strategy's first.
# - *Strategy I*: ten iterations on half as many knots first.
# - *Strategy II*: the knots move to the extrema and inflection points, three times.
# - *Gauss-Newton*: in place of L-BFGS-B.
# - *L-infinity*: Gauss-Newton, and from there the least largest residual.

# %%
report = Report(name, root)
report.save_table()

# %%
experiments = report["runs"].groupby("experiment", sort=False)
figure, axes = panels(len(experiments), height=2)
for (experiment, runs), ax in zip(experiments, axes, strict=True):
    for (route, each), marker in zip(runs.groupby("route", sort=False), MARKERS, strict=False):
        ax.loglog(
            each.evaluations,
            each.error_l2,
            marker,
            fillstyle="none",
            markeredgewidth=0.7,
            label=route,
        )
    ax.set(xlabel="loss evaluations", ylabel="$L^2$ error (%)", title=experiment)
    ax.set_xlim(min(8, runs.evaluations.min() / 1.2), max(120, 1.2 * runs.evaluations.max()))
legend(figure)
report.save_figure(figure)

# %%
if len(surfaces := report["surfaces"]):
    say("Where the knots lie also shapes the loss, as its two-dimensional surfaces show:")
    show_table(surfaces[["positions", "loss", "condition", "iterations"]])
