# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %%
from reporting import EXACT, MARKERS, Report, legend, panels

# %% tags=["parameters"]
name = "convergence"
root = "../.."

# %% [markdown]
# The paper's method on more and more uniform knots, with ten or more collocation points for each.
# Interpolation theory gives a spline of degree $q$ the order $q + 1$.

# %%
report = Report(name, root)
experiments = report["curves"].groupby("experiment", sort=False)
figure, axes = panels(len(experiments), height=2.8, sharey=True)
for (experiment, curves), ax in zip(experiments, axes, strict=True):
    for i, (degree, curve) in enumerate(curves.groupby("degree")):
        intervals, errors = curve.knots.to_numpy() - 1, curve.error_l2.to_numpy() / 100
        ax.loglog(intervals, errors, marker=MARKERS[i % len(MARKERS)], label=f"degree {degree}")
        anchor = 2 * len(curve) // 3
        theory = errors[anchor] * (intervals / intervals[anchor]) ** -(degree + 1.0)
        ax.loglog(intervals, theory, label="order degree + 1", **EXACT)
    ticks = sorted(set(curves.knots - 1))
    if ticks[-1] < 20 * ticks[0]:  # too few powers of ten to label
        ax.set_xticks(ticks, ticks)
        ax.set_xticks([], minor=True)
    ax.set(xlabel="intervals", ylabel="relative $L^2$ error", title=experiment)
legend(figure)
report.save_figure(figure)

# %% [markdown]
# *Printed* is the paper's two-point estimate. The *first order* is ours over the first refinement,
# and the *last order* over the last one that stays clear of rounding.

# %%
report.save_table()
