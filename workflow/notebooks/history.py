# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %%
from reporting import MARKERS, Report, legend, panels

# %% tags=["parameters"]
name = "history"
root = "../.."

# %% [markdown]
# The root mean square of the residual, at the start and after each iteration.

# %%
report = Report(name, root)
experiments = report["history"].groupby("experiment", sort=False)
styles = {
    knots: {"color": f"C{i}", "marker": MARKERS[i % len(MARKERS)], "label": f"{knots} knots"}
    for i, knots in enumerate(report["history"].knots.unique())
}
figure, axes = panels(len(experiments), height=2)
for (experiment, history), ax in zip(experiments, axes, strict=True):
    for _, curve in history.groupby("run"):
        every = 1 + len(curve) // 60
        ax.semilogy(curve.residual.to_numpy(), markevery=every, **styles[curve.knots.iloc[0]])
    ax.set(xlabel="iteration", ylabel="residual", title=experiment)
legend(figure)
report.save_figure(figure)

# %% [markdown]
# *Iterations to 1%* counts those until the residual is within 1% of its last value.

# %%
report.save_table()
