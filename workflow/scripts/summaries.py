"""The kinds of experiment that summarise finished fits."""

from typing import Any

import numpy as np
import pandas as pd

import spins
from fits import METRICS
from posing import fit_keywords, pose
from storage import AGREEMENT, Outcome, Result, printed_table


def history(settings: dict[str, Any], *sources: Result) -> Outcome:
    table = _gathered(sources, "runs")[["experiment", "knots", "to_arrive", "iterations"]]
    headline = f"{table.to_arrive.min()} to {table.to_arrive.max()} iterations"
    return Outcome(headline, {"table": table, "history": _gathered(sources, "history")})


def residuals(settings: dict[str, Any], *sources: Result) -> Outcome:
    counts = _gathered(sources, "knots").groupby(["experiment", "run"]).size().rename("knots")
    curves = _gathered(sources, "curves").join(counts, on=["experiment", "run"])
    peaks = curves.loc[
        curves.residual.abs().groupby([curves.experiment, curves.run], sort=False).idxmax()
    ]
    table = peaks.assign(largest_residual=peaks.residual.abs())[
        ["experiment", "knots", "largest_residual", "x"]
    ]
    headline = (
        f"peaks from {table.largest_residual.min():.1e} to {table.largest_residual.max():.1e}"
    )
    return Outcome(
        headline,
        {"table": table, "curves": curves[["experiment", "run", "knots", "x", "residual"]]},
    )


def rates(settings: dict[str, Any], *sources: Result) -> Outcome:
    errors, rows = _gathered(sources, "table"), []
    for (name, spline), group in errors.groupby(["experiment", "spline"], sort=False):
        coarse, fine = group.loc[group.knots.idxmin()], group.loc[group.knots.idxmax()]
        refinement = np.log((fine.knots - 1) / (coarse.knots - 1)) or np.nan
        rows.append(
            {"experiment": name, "spline": spline}
            | {key: np.log(coarse[key] / fine[key]) / refinement for key in METRICS}
        )
    table = pd.DataFrame(rows)
    numbers = " and ".join(f"{rate:.2f}" for rate in table[table.spline == "spins"].error_l2)
    return Outcome(f"L² rates {numbers}", {"table": table, "errors": errors})


def comparison(settings: dict[str, Any], *sources: Result) -> Outcome:
    parts = []
    for kind, keys in (
        ("fit", ["experiment", "knots", "spline"]),
        ("rates", ["experiment", "spline"]),
    ):
        if chosen := tuple(source for source in sources if source.settings["kind"] == kind):
            ours = _gathered(chosen, "table").melt(
                keys, METRICS, "quantity", "computed", ignore_index=False
            )
            printed = printed_table(kind).melt(keys, METRICS, "quantity", "printed")
            both = (
                ours.sort_index(kind="stable")
                .merge(printed)
                .assign(kind="cell" if kind == "fit" else "rate")
            )
            parts.append(both)
    table = pd.concat(parts, ignore_index=True).reindex(
        columns=["kind", "experiment", "knots", "spline", "quantity", "computed", "printed"]
    )
    if table.empty:
        raise spins.ProblemError(
            "none of these experiments has the name and knots of a printed table"
        )
    cell = table.kind == "cell"
    table["knots"] = table.knots.astype("Int64")
    table["difference"] = (table.computed - table.printed) * np.where(cell, 100 / table.printed, 1)
    table["agrees"] = table.difference.abs() <= table.kind.map(AGREEMENT)
    counts = table.groupby("kind").agrees
    headline = ", ".join(f"{group.sum()} of {len(group)} {kind}s agree" for kind, group in counts)
    by_name = {source.name: source for source in sources}
    missed = table[cell & ~table.agrees & (table.spline == "spins")][
        ["experiment", "knots"]
    ].drop_duplicates()
    early = [
        row
        for name, knots in missed.head(3).to_numpy()
        for row in _early_stops(by_name[name], int(knots))
    ]
    return Outcome(
        headline,
        {
            "table": table,
            "early": pd.DataFrame(early, columns=["experiment", "knots", "iterations", *METRICS]),
        },
    )


def _early_stops(source: Result, knots: int) -> list[dict[str, Any]]:
    """The iterates whose residual would print like the final one, to three digits."""
    problem, keywords = pose(source.settings["problem"]), fit_keywords(source.settings)
    losses = spins.fit(problem, knots, **keywords).history
    alike = [
        i
        for i, loss in enumerate(losses)
        if i and f"{np.sqrt(2 * loss):.2e}" == f"{np.sqrt(2 * losses[-1]):.2e}"
    ]
    stopped = {
        i: spins.fit(problem, stages=[{"knots": knots, "iterations": i}], **keywords)
        for i in alike[:: 1 + len(alike) // 20]
    }
    return [
        {"experiment": source.name, "knots": knots, "iterations": i} | s.metrics()
        for i, s in stopped.items()
    ]


def _gathered(sources: tuple[Result, ...], table: str) -> pd.DataFrame:
    frames = [pd.DataFrame({"experiment": s.name} | dict(s[table].items())) for s in sources]
    return pd.concat(frames, ignore_index=True)
