"""Families of partial equations. They cost seconds each, and so have a small share."""

import math

import numpy as np
from scipy.special import erfc

from .cases import Case, family, posed
from .truths import applied, manufactured, solved_by, value

costly = family(weight=0.25, tolerances=(1e-3, 1e-4, 1e-6), restate=False)

ROD = {"x": (0, 1), "t": (0, 1)}
START = ("u", ("t", 0))
FIXED_ENDS = [("u", ("x", 0)), ("u", ("x", 1))]
ZERO_ENDS = ["u(0, t) = 0", "u(1, t) = 0"]
SQUARE = {"x": (0, 1), "y": (0, 1)}
FIXED_SIDES = [*FIXED_ENDS, ("u", ("y", 0)), ("u", ("y", 1))]


# Evolution problems


@costly
def evolution_manufactured(draw):
    parameters = {"d": draw.scale(1e-3, 10), "k": draw.between(1, 9), "w": draw.between(1, 15)}
    operator = draw.choice(
        ["u_t - d*u_xx + u^3", "u_t - d*(1 + u^2)*u_xx", "u_t - d*(1 + x*t)*u_xx + u_x"]
    )
    right = draw.choice(["u", "u_x", "u_x + u"])
    conditions = [START, ("u", ("x", 0)), (right, ("x", 1))]
    return manufactured("sin(k*x - w*t) + x*exp(-t)", [operator], ROD, conditions, parameters)


@costly
def evolution_front(draw):
    """The travelling waves of Burgers' and of Nagumo's equation."""
    parameters = {"w": draw.scale(3e-3, 0.1), "c": draw.between(0.2, 0.6)}
    equation, formula = draw.choice(
        [
            ("u_t + u*u_x = w*u_xx/2", "c - tanh((x - 0.2 - c*t)/w)"),
            ("u_t = w*u_xx + 2/w*u*(1 - u)*(u - (1 - c)/2)", "1/(1 + exp((x - 0.2 - c*t)/w))"),
        ]
    )
    case = manufactured(formula, [equation], ROD, [START, *FIXED_ENDS], parameters)
    case.features = [("x", 0.2), ("x", 0.2 + parameters["c"])]
    return case


_FRONT = "(x - a - c*t)/w"
_BURGERS = "u_t + u*u_x = w*u_xx/2"
_FISHER = "u_t = c*w/5*u_xx + 6*c/(5*w)*u*(1 - u)"
WIDTHS = {_BURGERS: (1e-5, 0.03), _FISHER: (0.02, 0.05)}  # Fisher's magnifies errors by exp(c/w)
TRAVELLING = [  # the equation or operator, and its solution
    (_BURGERS, f"c - tanh({_FRONT})"),
    ("u_t = w*u_xx + 2/w*u*(1 - u)*(u - (1 - c)/2)", f"1/(1 + exp({_FRONT}))"),
    (_FISHER, f"1/(1 + exp({_FRONT}))^2"),
    ("u_t + c*u_x = w^2*u_xx", f"exp(-({_FRONT})^2/(1 + 4*t))/sqrt(1 + 4*t)"),
    (
        "u_t + c*(1 + cos(9*t))*u_x = w^2*u_xx",
        "erfc((x - a - c*(t + sin(9*t)/9))/(2*w*sqrt(1 + t)))",
    ),
    ("u_t - w*u_xx + u^3", f"tanh({_FRONT}) - tanh((x - 1 + c*t^2)/w)/3 + sin(3*x + t)"),
]


@costly
def evolution_travelling(draw):
    """Fronts and pulses for the knots to follow. They speed up, meet, and reach the far end."""
    equation, formula = draw.choice(TRAVELLING)
    parameters = {
        "w": draw.scale(*WIDTHS.get(equation, (3e-3, 0.03))),
        "a": draw.between(0.05, 0.4),
        "c": draw.between(0.2, 0.9),
    }
    left = draw.choice(["u", "u - w*u_x"])
    conditions = [START, (left, ("x", 0)), ("u", ("x", 1))]
    case = manufactured(formula, [equation], ROD, conditions, parameters)

    t = draw.between(0.1, 0.6)
    x = parameters["a"] + parameters["c"] * t + parameters["w"] * draw.between(-1, 1)
    case.features = [("x", parameters["a"]), ("x", x), ("t", t)]
    for derivative in ("u", "u_x", "u_t"):
        known = applied(derivative, (("u", formula),), ("x", "t", *parameters))
        case.numbers[f"{derivative}({x}, {t})"] = value(known, x=x, t=t, **parameters)
    rise = value(formula, x=1, t=t, **parameters) - value(formula, x=0, t=t, **parameters)
    case.numbers[f"integral(u_x(x, {t})) + 9"] = rise + 9  # so that its size is never near zero
    return case


@costly
def evolution_contradictory_start(draw):
    """A cold rod whose end is hot from the start. The truth is a sum over mirror images."""
    k = draw.scale(1e-3, 3)
    conditions = ["u(x, 0) = 0", "u(0, t) = 1", "u(1, t) = 0"]

    def exact(x, t):
        images = 2 * np.arange(15)[:, None]
        with np.errstate(all="ignore"):
            reach = 2 * np.sqrt(k * t)
            return {"u": (erfc((images + x) / reach) - erfc((images + 2 - x) / reach)).sum(axis=0)}

    decays = np.exp(-k * (np.pi * np.arange(1, 200)) ** 2)
    numbers = {"u_x(0, 1)": -1 - 2 * decays.sum()}
    return Case(posed("u_t = k*u_xx", ROD, conditions, {"k": k}), exact=exact, numbers=numbers)


@costly
def evolution_radial(draw):
    """The heat kernel in a cylinder or a sphere."""
    parameters = {"m": draw.choice([1, 2]), "k": draw.scale(0.01, 1), "w": draw.scale(3e-3, 0.5)}
    formula = "(w^2/(w^2 + 4*k*t))^((m + 1)/2)*exp(-x^2/(w^2 + 4*k*t))"
    equation = draw.choice(["u_t = k*(u_xx + m*u_x/x)", "x^m*u_t = k*(x^m*u_x)_x"])
    conditions = [START, ("u_x", ("x", 0)), ("u", ("x", 1))]
    return manufactured(formula, [equation], ROD, conditions, parameters)


@costly
def evolution_layer(draw):
    parameters = {"eps": draw.scale(1e-5, 0.1), "w": draw.between(1, 8)}
    formula = "sin(w*t)*exp((x - 1)/eps) + cos(x - t)"
    operator = draw.choice(["u_t + u_x - eps*u_xx", "u_t + u - eps^2*u_xx"])
    return manufactured(formula, [operator], ROD, [START, *FIXED_ENDS], parameters)


@costly
def evolution_pulse(draw):
    """A short source, sudden or smooth, drives the lowest mode of a rod at rest."""
    centre = draw.between(0.1, 0.8)
    parameters = {"c": centre, "w": 2.0 ** -draw.randint(6, 18), "r": draw.scale(0.1, 30)}
    source, amplitude = draw.choice(
        [
            (
                "where(c < t < c + w, 1/w, 0)",
                "where(t < c, 0, exp(-r*(t - c))*expm1(r*where(t < c + w, t - c, w))/(r*w))",
            ),
            (
                "exp(-((t - c)/w)^2)/w",
                "sqrt(pi)/2*exp((r*w/2)^2 - r*(t - c))"
                "*(erfc(r*w/2 - (t - c)/w) - erfc(r*w/2 + c/w))",
            ),
        ]
    )
    return solved_by(
        f"{amplitude}*sin(pi*x)",
        f"u_t = r/pi^2*u_xx + {source}*sin(pi*x)",
        ROD,
        ["u(x, 0) = 0", *ZERO_ENDS],
        parameters,
        features=[("t", centre)],
        accuracy=1e-10,  # the end of the pulse is rounded
    )


@costly
def evolution_near_steady_start(draw):
    """A uniform state that leaves an unstable one, or a faint mode that outgrows a strong one."""
    d = 2.0 ** -draw.randint(7, 30)
    if draw.chance(0.5):
        parameters = {"d": d, "r": draw.scale(20, 1e4)}
        conditions = ["u(x, 0) = 1 - d", "u_x(0, t) = 0", "u_x(1, t) = 0"]
        formula = "1 - d/(d + (1 - d)*exp(-r*t))"
        features = [("t", -math.log(d) / parameters["r"])]
        return solved_by(
            formula, "u_t = u_xx + r*u*(u - 1)", ROD, conditions, parameters, features=features
        )
    parameters = {"d": d, "r": draw.between(15, 35)}
    formula = "d*exp((r - pi^2)*t)*sin(pi*x) + exp((r - 4*pi^2)*t)*sin(2*pi*x)"
    conditions = ["u(x, 0) = d*sin(pi*x) + sin(2*pi*x)", *ZERO_ENDS]
    return solved_by(formula, "u_t = u_xx + r*u", ROD, conditions, parameters, accuracy=1e-15 / d)


@costly
def evolution_wave(draw):
    """Standing waves on a string, and in a box of Schrödinger's equation."""
    parameters = {"c": draw.between(0.3, 4), "n": draw.randint(2, 5)}
    start = "u(x, 0) = sin(pi*x) + sin(n*pi*x)/n"
    equation, conditions, formula = draw.choice(
        [
            (
                "u_tt = c^2*u_xx",
                [start, "u_t(x, 0) = 0"],
                "cos(pi*c*t)*sin(pi*x) + cos(n*pi*c*t)*sin(n*pi*x)/n",
            ),
            (
                "i*u_t = -c/pi^2*u_xx",
                [start],
                "exp(-i*c*t)*sin(pi*x) + exp(-i*c*n^2*t)*sin(n*pi*x)/n",
            ),
        ]
    )
    return solved_by(formula, equation, ROD, conditions + ZERO_ENDS, parameters)


# Steady problems


@costly
def steady_manufactured(draw):
    parameters = {"k": draw.between(1, 9), "a": draw.scale(0.01, 100)}
    operator = draw.choice(
        ["u_xx + a*u_yy - u^3", "(1 + u^2)*u_xx + u_yy", "u_xx + u_xy + u_yy + a*u_x - u"]
    )
    conditions = [*FIXED_SIDES[:3], (draw.choice(["u", "u_y + u"]), ("y", 1))]
    return manufactured("sin(k*x + y)*exp(x*y)", [operator], SQUARE, conditions, parameters)


@costly
def steady_peak(draw):
    a = draw.between(0.1, 0.9)
    b = draw.between(0.1, 0.9)
    parameters = {"a": a, "b": b, "w": draw.scale(1e-3, 0.2), "h": draw.scale(1e-2, 10)}
    formula = "h*exp(-((x - a)^2 + (y - b)^2)/w^2) + x*y"
    features = [("x", a), ("y", b)]
    return manufactured(
        formula, ["u_xx + u_yy"], SQUARE, FIXED_SIDES, parameters, features=features
    )


@costly
def steady_boundary_layer(draw):
    parameters = {"eps": draw.scale(1e-5, 0.1)}
    operator = draw.choice(["eps*(u_xx + u_yy) - u_x - u_y", "eps^2*(u_xx + u_yy) - u"])
    formula = "(x - exp((x - 1)/eps))*(cos(y) - exp((y - 1)/eps))"
    return manufactured(formula, [operator], SQUARE, FIXED_SIDES, parameters)


@costly
def steady_rectangle(draw):
    """Torsion of a bar, by its series; or a corner at which two temperatures meet."""
    b = draw.scale(0.2, 5)
    domain = {"x": (0, 1), "y": (0, b)}
    if draw.chance(0.5):
        conditions = [
            "u(x, 0) = 0",
            "u(0, y) = 1",
            "u(1, y) = 2/pi*atan2(y, 1)",
            f"u(x, {b}) = 2/pi*atan2({b}, x)",
        ]
        return solved_by("2/pi*atan2(y, x)", "u_xx + u_yy = 0", domain, conditions, {})

    k = np.pi * np.arange(1, 4000, 2)
    with np.errstate(over="ignore"):
        centre = 1 / 4 - 8 * np.sum(np.sin(k / 2) / k**3 / np.cosh(k * b / 2))
    volume = b / 6 - 32 * np.sum(np.tanh(k * b / 2) / k**5)
    conditions = ["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", f"u(x, {b}) = 0"]
    numbers = {f"u(0.5, {b / 2})": centre, "integral(u)": volume}
    return Case(posed("u_xx + u_yy = -2", domain, conditions), numbers=numbers)
