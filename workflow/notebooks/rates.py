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
name = "rates"
root = "../.."

# %% [markdown]
# The rate $s$ at which each measure falls as $h^s$, from the coarsest and the finest knots
# alone. With $n$ knots, $h$ is the domain's length over $n - 1$.

# %%
report = Report(name, root)
report.save_table()

# %%
experiments = report["errors"].query("spline == 'spins'").groupby("experiment", sort=False)
labels = {
    "residual": "residual",
    "error_l2": "$L^2$ error (%)",
    "error_h1": "$H^1$ error (%)",
    "error_h2": "$H^2$ error (%)",
}
figure, axes = panels(len(experiments))
for (experiment, errors), ax in zip(experiments, axes, strict=True):
    for (column, label), marker in zip(labels.items(), MARKERS, strict=False):
        ax.loglog(errors.knots - 1, errors[column], marker=marker, label=label)
    ax.set_xticks(errors.knots - 1, errors.knots - 1)
    ax.set_xticks([], minor=True)
    ax.set(xlabel="intervals", ylabel="residual or error of SPINS", title=experiment)
legend(figure)
report.save_figure(figure)
