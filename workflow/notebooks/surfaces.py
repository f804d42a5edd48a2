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

from reporting import WIDTH, Report

# %% tags=["parameters"]
name = "surfaces"
root = "../.."

# %% [markdown]
# With two free knot values $y_1$ and $y_2$, the loss $J$ is a surface.

# %%
report = Report(name, root)
report.show_problem()

# %%
table, grid = report["table"], report["grid"]
figure = Figure(figsize=(WIDTH, 5.4))
cells = figure.add_gridspec(2, len(table), height_ratios=[1.15, 1])
for run, points in grid.groupby("run"):
    side = points.y1.nunique()
    y1, y2, loss = (points[key].to_numpy().reshape(side, -1) for key in ("y1", "y2", "loss"))
    loss = np.where(np.isfinite(loss), loss, np.nan)
    ax = figure.add_subplot(cells[0, run], projection="3d")
    ax.plot_surface(y1, y2, loss, cmap="cividis", linewidth=0)
    ax.set(xlabel="$y_1$", ylabel="$y_2$", zlabel="$J$", title=f"knots at {table.positions[run]}")
    ax.set_box_aspect(None, zoom=0.88)
    ax.tick_params(pad=0)
    ax.locator_params(nbins=4)
    ax = figure.add_subplot(cells[1, run])
    filled = ax.contourf(y1, y2, np.log10(loss), 12)
    ax.plot(
        table.y1[run], table.y2[run], "+", color="white", markersize=7, scalex=False, scaley=False
    )
    ax.set(xlabel="$y_1$", ylabel="$y_2$")
    figure.colorbar(filled, label=r"$\log_{10} J$")
report.save_figure(figure)

# %% [markdown]
# The cross marks the minimum. *Minima* counts the local ones inside the grid. The condition number
# is that of the Hessian at the minimum, and *iterations* is L-BFGS-B's mean over random starts.

# %%
report.save_table()
