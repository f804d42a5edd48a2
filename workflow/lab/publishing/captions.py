"""Captions for the PDF, which name what a figure or a table shows."""

from collections.abc import Collection, Iterable

from ..storage import Result
from .labels import Labels

MOST_NAMED = 4  # in one list; the axes name any more


def of_figure(result: Result, labels: Labels) -> str:
    """Empty where the kind's general description has to do."""
    settings, kind = result.settings, result.settings["kind"]
    if kind not in ("solve", "sweep", "spectrum", "branch", "solutions", "calibrate"):
        return ""
    unknowns = _listed(result.problem["unknowns"], labels)
    curves = f"{unknowns} against {labels.phrase(result.problem['variable'])}"
    if kind == "solve":
        return _of_a_field(result, labels) if "slices" in result else f"The solution: {curves}."
    if kind == "solutions":
        return f"The solutions that a search found: {curves}. There may be others."
    if kind == "spectrum":
        return f"The values of {labels.phrase(settings['eigenvalue'])}, and the first modes."
    if kind == "calibrate":
        variable, *measured = settings["columns"]
        return (
            f"Measurements of {_listed(measured, labels)} against {labels.phrase(variable)} "
            "with the fitted solution (left), and their residuals (right)."
        )

    found = settings["problem"].get("find", {})
    quantities = _quantities([*settings["quantities"], *found], labels)
    varying = f"The {quantities} against {labels.phrase(settings['parameter'])}"
    if kind == "branch":
        return f"{varying} along each branch, and some of the solutions."
    if "family" in settings:
        varying += f", for given values of {labels.phrase(settings['family']['parameter'])}"
    return f"{varying}. The other curves show {curves}, for some of the solutions."


def of_table(result: Result, labels: Labels) -> str:
    """The headline is left out where it would repeat a cell of the table."""
    settings, kind = result.settings, result.settings["kind"]
    if kind == "sweep":
        axes = filter(None, [settings, settings.get("family")])
        swept = _listed([axis["parameter"] for axis in axes], labels)
        return f"The quantities at each value of {swept}, with absolute errors: {result.headline}."
    if kind == "branch":
        parameter = labels.phrase(settings["parameter"])
        return f"The special points as {parameter} varies: {result.headline}."
    if kind == "spectrum":
        return f"The values of {labels.phrase(settings['eigenvalue'])}, with their absolute errors."
    if kind == "calibrate":
        derived = ", and the quantities at those values" if "quantities" in result else ""
        return f"The parameters fitted to {settings['data']}{derived}."
    fixed = {
        "solve": "The quantities, each with its absolute error.",
        "solutions": f"The quantities of each solution: {result.headline}.",
        "fit": "The residual, and any errors against the exact solution.",
        "strategy": "Every stage.",
    }
    return fixed.get(kind, f"Result: {result.headline}.")


def _of_a_field(result: Result, labels: Labels) -> str:
    """The caption of a partial equation's figure."""
    (cut,) = result.settings["slices"]
    time, unknowns = result.problem["time"], _listed(result.problem["unknowns"], labels)
    where = "at several times" if cut == time else f"at several values of {labels.phrase(cut)}"
    if len(result.problem["variables"]) > 2:
        caption = f"Contours of {unknowns} {where}."
    elif time:
        caption = f"Profiles of {unknowns} {where}, and a map over space and time."
    else:
        caption = f"Contours of {unknowns}, and profiles {where}."
    if "followed" in result:
        caption += f" Below, the {_quantities(result.settings['follow'], labels)} against time."
    return caption


def _quantities(names: Collection[str], labels: Labels) -> str:
    """With the noun, since a user's name for one may be any word, such as `hottest`."""
    noun = "quantity" if len(set(names)) == 1 else "quantities"
    return f"{noun} {_listed(names, labels)}"


def _listed(names: Iterable[str], labels: Labels) -> str:
    """Such as `u, v and w`."""
    phrases = [labels.phrase(name) for name in dict.fromkeys(names)]
    if len(phrases) > MOST_NAMED:
        phrases = [*phrases[: MOST_NAMED - 1], "others"]
    if len(phrases) < 2:
        return "".join(phrases)
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"
