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
name = "recursion"
root = "../.."

# %% [markdown]
# Two ways to build the same clamped spline: the paper's recursion from the first knot to the last,
# and one banded solve. The data come from a polynomial of the spline's degree, so any error is
# rounding.

# %%
report = Report(name, root)
degrees = report["table"].groupby("degree")
figure, axes = panels(len(degrees))
for (degree, errors), ax in zip(degrees, axes, strict=True):
    ax.semilogy(
        errors.knots, errors.recursion, marker=MARKERS[0], color="C1", label="forward recursion"
    )
    ax.semilogy(errors.knots, errors.banded, marker=MARKERS[1], color="C0", label="banded solve")
    ax.axhline(1, color="0.6", linewidth=0.6, zorder=0, label="no correct digit")
    ax.set(xlabel="knots", ylabel="relative error in the slopes", title=f"degree {degree}")
legend(figure)
report.save_figure(figure)

# %%
report.save_table()
