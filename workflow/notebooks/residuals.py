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
name = "residuals"
root = "../.."

# %% [markdown]
# The left side of the equation minus the right, along the domain, at the end of each fit.

# %%
report = Report(name, root)
experiments = report["curves"].groupby("experiment", sort=False)
styles = {
    knots: {"color": f"C{i}", "linestyle": (":", "--", "-")[i % 3], "label": f"{knots} knots"}
    for i, knots in enumerate(report["curves"].knots.unique())
}
figure, axes = panels(len(experiments), height=2)
for (experiment, curves), ax in zip(experiments, axes, strict=True):
    for _, curve in curves.groupby("run"):
        ax.plot(curve.x, curve.residual, **styles[curve.knots.iloc[0]])
    ax.axhline(0, color="0.7", linewidth=0.5, zorder=0)
    ax.set(xlabel="$x$", ylabel="residual", title=experiment)
legend(figure)
report.save_figure(figure)

# %% [markdown]
# The largest residual of each fit, and where it lies:

# %%
report.save_table()
