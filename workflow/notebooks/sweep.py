# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %%
from reporting import Report, legend, panels, say, symbol

# %% tags=["parameters"]
name = "sweep"
root = "../.."

# %% [markdown]
# One parameter takes each value in turn, and each solve starts from the last solution. The problem
# is shown with the parameter's default value.

# %%
report = Report(name, root)
report.show_problem()

# %%
table = report["table"]
parameter, *quantities = table.columns[:-2]
failed = table[table["solver status"] != "solved"]
figure, axes = panels(len(quantities), 2 if len(quantities) < 5 else 3)
for quantity, ax in zip(quantities, axes, strict=True):
    ax.plot(table[parameter], table[quantity], "o-", label="solved")
    if len(failed):
        along = ax.get_xaxis_transform()
        ax.plot(
            failed[parameter],
            [0.04] * len(failed),
            "x",
            markersize=6,
            transform=along,
            label="failed",
        )
    ax.set(xlabel=symbol(parameter), ylabel=symbol(quantity))
    if table[parameter].min() > 0 and table[parameter].max() > 300 * table[parameter].min():
        ax.set_xscale("log")
legend(figure)
report.save_figure(figure)

# %%
report.save_table()
for value, status in failed[[parameter, "solver status"]].to_numpy():
    say(f"{parameter} = {value:g} {status}.")
