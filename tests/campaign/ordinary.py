"""Families for `solve`. Each problem has one solution, unless it says that it has none."""

import math

import numpy as np
import sympy
from scipy.optimize import brentq
from scipy.special import wrightomega

from .cases import Case, family, posed
from .truths import integrated, manufactured, solved_by

UNIT = (0, 1)
DIRICHLET = [("u", 0), ("u", 1)]


def _dissipative_ends(draw):
    """Conditions on (0, 1) under which u'' - c u, with c > 0, keeps its maximum principle."""
    return [(draw.choice(["u", "u", "u - u'"]), 0), (draw.choice(["u", "u", "u'", "u + u'"]), 1)]


# Layers


@family()
def convection_layer(draw):
    parameters = {"eps": draw.scale(1e-8, 0.1), "a": draw.scale(1e-4, 10), "k": draw.between(1, 9)}
    operator = draw.choice(["eps*u'' + u'", "eps*u'' + (1 + x)*u' - u", "eps*u'' + u' - u^3"])
    return manufactured("a*exp(-x/eps) + cos(k*x)", [operator], UNIT, DIRICHLET, parameters)


@family()
def reaction_layer(draw):
    parameters = {"w": draw.scale(1e-7, 0.1), "a": draw.between(-2, 2), "b": draw.scale(1e-4, 2)}
    reaction = draw.choice(["u", "(2 + sin(5*x))*u", "u - u^3", "sinh(u)", "exp(u)"])
    formula = "a*exp(-x/w) + b*exp((x - 1)/w) + x^2"
    return manufactured(
        formula, [f"w^2*u'' - {reaction}"], UNIT, _dissipative_ends(draw), parameters
    )


@family()
def interior_layer(draw):
    centre = draw.between(0.05, 0.95)
    parameters = {"w": draw.scale(1e-6, 0.1), "c": centre, "a": draw.scale(1e-3, 10)}
    formula = "a*erf((x - c)/w) + 1"
    conditions = ["u(0) = 1 - a*erf(c/w)", "u(1) = 1 + a*erf((1 - c)/w)"]
    equation = draw.choice(["w^2*u'' + 2*(x - c)*u' = 0", "w^2/2*u'' = (c - x)*u'"])
    return solved_by(formula, equation, UNIT, conditions, parameters, features=[centre])


@family()
def narrow_source(draw):
    centre = draw.between(0.02, 0.98)
    parameters = {"w": draw.scale(1e-6, 0.1), "c": centre, "a": draw.scale(1e-4, 10)}
    shape = draw.choice(
        ["exp(-((x - c)/w)^2)", "tanh((x - c)/w)", "atan((x - c)/w)", "sqrt((x - c)^2 + w^2)"]
    )
    operator, conditions = draw.choice(
        [("u'' - u", DIRICHLET), ("u'' - u^3", DIRICHLET), ("u' + u", [("u", 0)])]
    )
    case = manufactured(f"a*{shape} + sin(x)", [operator], UNIT, conditions, parameters)
    case.features = [centre]
    return case


@family(weight=2)
def dose_beside_an_end(draw):
    """It leaves no trace at the end itself, or anywhere else."""
    centre = draw.scale(1e-6, 1e-2)
    parameters = {"c": centre, "w": centre * draw.scale(1e-3, 0.1), "a": draw.scale(1e-2, 10)}
    operator, conditions = draw.choice([("u'' - u", DIRICHLET), ("u' + u", [("u", 0)])])
    case = manufactured("a*erf((x - c)/w) + sin(x)", [operator], UNIT, conditions, parameters)
    case.features = [centre]
    return case


# Starts near an unstable steady state


@family()
def near_steady_start(draw):
    """The departure d from the steady state is exact in double precision."""
    steady = draw.choice([0, 1, 1, 300])
    start = steady - draw.scale(1e-12, 1e-2) * max(steady, 1)
    parameters = {"r": draw.scale(10, 1e5), "s": steady, "d": steady - start}
    equation, formula = draw.choice(
        [
            ("u' = r*(u - s + 1)*(u - s)", "s - d/(d + (1 - d)*exp(-r*x))"),
            ("u' = r*(u - s)*(1 - (u - s)^2)", "s - d/sqrt(d^2 + (1 - d^2)*exp(-2*r*x))"),
            ("u' = r*sin(u - s)", "s - 2*atan(tan(d/2)*exp(r*x))"),
        ]
    )
    if parameters["d"] >= 1:
        return near_steady_start(draw)
    departure = -math.log(parameters["d"]) / parameters["r"]
    conditions = f"u(0) = {start!r}"
    return solved_by(formula, equation, UNIT, conditions, parameters, features=[departure])


@family(weight=2)
def unstable_focus(draw):
    """A spiral out to a limit cycle, whose radius follows a Bernoulli equation."""
    centre = draw.choice([0, 1])
    start = centre + draw.scale(1e-11, 1e-2)
    parameters = {"r": draw.scale(5, 2e3), "w": draw.scale(1, 40), "s": centre, "d": start - centre}
    growth = "r*(1 - (u - s)^2 - v^2)"
    radius = "d/sqrt(d^2 + (1 - d^2)*exp(-2*r*x))"
    return solved_by(
        {"u": f"s + {radius}*cos(w*x)", "v": f"{radius}*sin(w*x)"},
        [f"u' = {growth}*(u - s) - w*v", f"v' = {growth}*v + w*(u - s)"],
        UNIT,
        [f"u(0) = {start!r}", "v(0) = 0"],
        parameters,
    )


@family(weight=2)
def hidden_growth(draw):
    """A fast growing mode with a tiny amplitude, beside a slow one."""
    rate = draw.scale(3, 300)
    parameters = {"r": rate, "d": 2.0 ** -draw.randint(5, 45)}
    equation = "u'' - (r - 1)*u' - r*u = 0"
    formula = "exp(-x) + d/(r + 1)*(exp(r*x) - exp(-x))"
    return solved_by(formula, equation, UNIT, ["u(0) = 1", "u'(0) = d - 1"], parameters)


@family(weight=2)
def ignition(draw):
    """u' = u^2 - u^3 waits for 1/d, and then jumps to 1. It is 1/(1 + W(a exp(a - x)))."""
    d = draw.scale(1e-5, 0.1)
    a = 1 / d - 1
    problem = posed("u' = u^2 - u^3", (0, draw.between(0.5, 4) / d), f"u(0) = {d}")

    def exact(x):
        return {"u": 1 / (1 + wrightomega(math.log(a) + a - x))}

    # The time of the jump carries the round-off of 1/d.
    return Case(problem, exact=exact, features=[a + math.log(a)], accuracy=1e-12 + 1e-15 / d)


@family(weight=3)
def decay_and_regrowth(draw):
    """What has decayed to nearly nothing grows back, as after a delayed loss of stability."""
    parameters = {"r": draw.scale(5, 2500), "c": draw.between(0.4, 0.5)}
    equation, formula = draw.choice(
        [
            ("u' = 2*r*(x - c)*u", "exp(r*x*(x - 2*c))"),
            ("u' = -r*sin(pi*x/c)*u", "exp(r*c/pi*(cos(pi*x/c) - 1))"),
            ("u' = where(x < c, -r, r*c/(1 - c))*u", "exp(r*where(x < c, -x, c*(x - 1)/(1 - c)))"),
        ]
    )
    features = [2 * parameters["c"]]
    return solved_by(formula, equation, UNIT, "u(0) = 1", parameters, features=features)


# Initial value problems


@family(weight=1)
def depletion(draw):
    """Michaelis and Menten's rate uses up a supply, with a sharp turn at the end."""
    k = draw.scale(1e-7, 1)
    problem = posed("u' = -u/(K + u)", (0, draw.between(0.5, 5)), "u(0) = 1", {"K": k})

    def exact(x):
        return {"u": k * wrightomega((1 - x) / k - math.log(k))}

    return Case(problem, exact=exact, features=[1])


@family(weight=3, tolerances=(1e-3, 1e-5, 1e-8))
def oscillator(draw):
    slopes = draw.choice(
        [
            {"u": "v", "v": "a*(1 - u^2)*v - u"},
            {"u": "v", "v": "-a*sin(u) - b*v/10"},
            {"u": "v", "v": "u - u^3 - v/5 + b*cos(a*x)"},
            {"u": "a*u - u*v", "v": "u*v - b*v"},
            {"u": "1 + u^2*v - (a + 1)*u", "v": "a*u - u^2*v"},
            {"u": "3*(u - u^3/3 - v) + b", "v": "(u + a/4 - v/2)/3"},
        ]
    )
    parameters = {"a": draw.between(0.5, 4), "b": draw.between(0.2, 2)}
    start = [draw.between(0.2, 3), draw.between(0.2, 2)]
    return integrated(slopes, start, draw.between(2, 15), parameters)


@family()
def stiff_decay(draw):
    parameters = {"k": draw.scale(10, 1e10), "a": draw.between(-1, 1), "w": draw.between(1, 20)}
    operator = draw.choice(["u' + k*u", "u' + k*(u + u^3)", "u' + k*sinh(u)"])
    return manufactured("sin(w*x) + a*exp(-k*x)", [operator], UNIT, [("u", 0)], parameters)


@family(weight=3)
def decay_chain(draw):
    """Bateman's solution, with rates and amounts that lie far apart."""
    slow = draw.scale(1e-9, 1e3)
    fast = slow * draw.scale(3, 1e9)
    first, second = draw.sample([slow, fast], 2)
    parameters = {"a": first, "b": second, "n": draw.scale(1e-10, 1e23)}
    return solved_by(
        {"u": "n*exp(-a*x)", "v": "n*a/(b - a)*(exp(-a*x) - exp(-b*x))"},
        ["u' = -a*u", "v' = a*u - b*v"],
        (0, draw.scale(0.5, 1e4) / slow),
        ["u(0) = n", "v(0) = 0"],
        parameters,
    )


# Singular ends


@family()
def regular_at_the_centre(draw):
    parameters = {
        "m": draw.choice([1, 2, 2, 5]),
        "k": draw.scale(0.5, 300),
        "a": draw.between(0, 2),
    }
    formula = draw.choice(["exp(-k*x^2) + a", "1/(1 + k*x^2) + a", "exp(k*(x^2 - 1)) + a"])
    operator = "u'' + m*u'/x - " + draw.choice(["u", "k*u^3", "exp(u)"])
    conditions = [("u'", 0), (draw.choice(["u", "u' + u"]), 1)]
    return manufactured(formula, [operator], UNIT, conditions, parameters)


@family()
def power_at_an_end(draw):
    parameters = {"p": draw.between(0.3, 2.7)}
    equation, conditions = draw.choice(
        [
            ("x^2*u'' + x*u' = p^2*u", ["u(0) = 0", "u(1) = 1"]),
            ("(x*u')' = p^2*u/x", ["u(0) = 0", "u'(1) = p"]),
            ("u'' - u = p*(p - 1)*x^(p - 2) - x^p", ["u(0) = 0", "u(1) = 1"]),
            ("u' + u = p*x^(p - 1) + x^p", ["u(0) = 0"]),
        ]
    )
    return solved_by("x^p", equation, UNIT, conditions, parameters)


# Switches


@family()
def pulse(draw):
    start = draw.between(0.05, 0.9)
    width = 2.0 ** -draw.randint(4, 24)
    parameters = {"c": start, "f": start + width, "k": draw.scale(0.1, 1e3), "h": 1 / width}
    source = draw.choice(["where(c < x < f, h, 0)", "h*(heaviside(x - c) - heaviside(x - f))"])
    problem = posed(f"u' + k*u = {source}", UNIT, "u(0) = 1", parameters)

    def exact(x):
        k = parameters["k"]
        during = (x - start).clip(0, parameters["f"] - start)
        after = (x - parameters["f"]).clip(0)
        return {"u": np.exp(-k * x) - np.expm1(-k * during) * np.exp(-k * after) / (k * width)}

    return Case(problem, exact=exact, features=[start, start + width], accuracy=1e-15 / width)


@family()
def layered_wall(draw):
    """The flux is constant, but for a point source in the second layer."""
    interface = draw.between(0.01, 0.6)
    source = draw.between(0.61, 0.99)
    parameters = {"c": interface, "d": source, "k": draw.scale(1e-6, 1e6), "s": draw.between(0, 5)}
    return solved_by(
        "where(x < c, x, c + (x - c)/k) + where(x > d, s*(x - d)/k, 0)",
        "(where(x < c, 1, k)*u')' = s*delta(x - d)",
        UNIT,
        ["u(0) = 0", "k*u'(1) = 1 + s"],
        parameters,
        features=[interface, source],
    )


@family(weight=1.5)
def switch_in_the_unknown(draw):
    """A spring that is stiffer on one side: half a sine wave of each frequency in turn."""
    a = draw.between(1, 10)
    b = draw.scale(0.3, 60)
    force = draw.choice(["where(u > 0, a^2, b^2)*u", "a^2*max(u, 0) + b^2*min(u, 0)"])
    period = math.pi / a + math.pi / b
    domain = (0, float(f"{draw.uniform(0.5, 4) * period:.3g}"))
    problem = posed(f"u'' + {force} = 0", domain, ["u(0) = 0", "u'(0) = 1"], {"a": a, "b": b})

    def exact(x):
        phase = x % period
        back = phase - math.pi / a
        return {"u": np.where(back < 0, np.sin(a * phase) / a, -np.sin(b * back) / b)}

    return Case(problem, exact=exact)


@family(weight=1)
def dead_core(draw):
    parameters = {"c": draw.between(0.05, 0.9)}
    conditions = ["u'(0) = 0", "u(1) = 1"]
    formula = "where(x > c, ((x - c)/(1 - c))^4, 0)"
    return solved_by(formula, "u'' = 12/(1 - c)^2*sqrt(u)", UNIT, conditions, parameters)


# Systems, higher orders and scales


@family()
def coupled_system(draw):
    """The coupling is monotone, and the two unknowns have their own units."""
    parameters = {
        "w": draw.scale(1e-5, 1),
        "a": draw.scale(1e-12, 1e12),
        "b": draw.scale(1e-12, 1e12),
        "k": draw.between(1, 12),
    }
    exchange = draw.choice(["(u/a - v/b)", "(u/a - v/b)^3"])
    formulas = {"u": "a*(exp(-x/w) + x)", "v": "b*cos(k*x)"}
    second, conditions = draw.choice(
        [
            (f"v''/b + {exchange}", [("v", 0), ("v", 1)]),
            (f"v'/b - {exchange}", [("v", 0)]),
            (f"v/b - {exchange}", []),
        ]
    )
    operators = [f"w^2*u''/a - u/a - {exchange}", second]
    return manufactured(formulas, operators, UNIT, DIRICHLET + conditions, parameters)


@family(weight=3)
def beam(draw):
    parameters = {"w": draw.scale(1e-4, 1), "k": draw.between(1, 12)}
    operator = draw.choice(["w^2*u'''' - u''", "w^4*u'''' + u", "w^2*u'''' - u'' + u^3"])
    conditions = [*DIRICHLET, ("u'", 0), (draw.choice(["u'", "u''"]), 1)]
    return manufactured("w*exp(-x/w) + sin(k*x)", [operator], UNIT, conditions, parameters)


@family(weight=3)
def far_from_the_origin(draw):
    """A small variation on a large level, on a domain of any length and place."""
    length = draw.scale(1e-9, 1e9)
    start = draw.choice([0, 1, -30, 1000]) * length
    parameters = {"L": length, "c": start, "a": draw.scale(1, 1e8), "k": draw.between(1, 20)}
    operator = draw.choice(["L^2*u'' - (u - a)", "L^2*u'' + L*u' - (u - a)^3"])
    ends = (start, start + length)
    conditions = [("u", ends[0]), (draw.choice(["u", "L*u'"]), ends[1])]
    return manufactured("a + sin(k*(x - c)/L)", [operator], ends, conditions, parameters)


@family(weight=2)
def wave(draw):
    """Reflection from a step in the wave number, with radiation at both ends."""
    parameters = {"k": draw.scale(1, 200), "q": draw.scale(1, 200), "c": draw.between(0.1, 0.9)}
    left = "exp(i*k*(x - c)) + (k - q)/(k + q)*exp(-i*k*(x - c))"
    return solved_by(
        f"where(x < c, {left}, 2*k/(k + q)*exp(i*q*(x - c)))",
        "u'' + where(x < c, k^2, q^2)*u = 0",
        UNIT,
        ["u'(0) + i*k*u(0) = 2*i*k*exp(-i*k*c)", "u'(1) = i*q*u(1)"],
        parameters,
    )


# Exponentials and other steep laws


@family()
def exponential_condition(draw):
    """A straight line, whose end meets a law that rises monotonically."""
    level = draw.between(0.5, 25)
    parameters = {"w": draw.choice([1, 0.0259]), "R": draw.scale(1e-2, 1e4)}
    law, current = draw.choice(
        [
            ("exp(u(1)/w)", math.exp(level)),
            ("1e-12*(exp(u(1)/w) - 1)", 1e-12 * math.expm1(level)),
            ("sinh(u(1)/w)", math.sinh(level)),
            ("u(1)^3*abs(u(1))/w^4", level**4),
        ]
    )
    end = level * parameters["w"]
    start = end + parameters["R"] * current
    conditions = [f"u(0) = {start!r}", f"-u'(1)/R = {law}"]
    return solved_by(f"{start!r}*(1 - x) + {end!r}*x", "u'' = 0", UNIT, conditions, parameters)


@family(weight=3)
def constant_in_an_exponent(draw):
    total = draw.scale(1e-8, 1e12)
    rate, constant = draw.choice(
        [("exp(c)", math.log(total)), ("10^c", math.log10(total)), ("sinh(c)", math.asinh(total))]
    )
    conditions = ["u(0) = 0", f"u(1) = {total}"]
    case = solved_by(
        f"{total}*x^2", f"u' = 2*x*{rate}", UNIT, conditions, {}, numbers={"c": constant}
    )
    case.problem["find"] = {"c": draw.choice([0, 1])}
    return case


@family(weight=2)
def troesch(draw):
    """u'' = k sinh(k u) decays from a wall as Gouy and Chapman found."""
    parameters = {"k": draw.scale(1, 1e4), "h": draw.between(0.5, 14)}
    formula = "4*atanh(tanh(h/4)*exp(-k*x))"
    end = draw.choice([1, "inf"])
    far = "0" if end == "inf" else "4*atanh(tanh(h/4)*exp(-k))"
    conditions = ["u(0) = h", f"u({end}) = {far}"]
    return solved_by(formula, "u'' = k^2*sinh(u)", (0, end), conditions, parameters)


# Other statements


@family(weight=3)
def unusual_conditions(draw):
    """Periodic ends, a condition inside, or an integral, with a faint and fast ripple."""
    parameters = {"k": draw.scale(0.1, 300), "n": draw.randint(3, 300), "a": draw.scale(1e-7, 1)}
    formula = "2 + sin(2*pi*x) + a*cos(2*pi*n*x)"
    case = manufactured(formula, ["u'' - k^2*u"], UNIT, [], parameters)
    case.problem["conditions"] = draw.choice(
        [
            ["u(0) = u(1)", "u'(0) = u'(1)"],
            ["u(0) = 2 + a", "integral(u) = 2"],
            ["u(0) - u(1) = 0", "u(0) + u(0.5) = 4 + a + a*cos(pi*n)"],
        ]
    )
    return case


@family(weight=2, restate=False)  # the round-off of a restatement would change the answer
def near_resonance(draw):
    """The condition number is about 1/d, so the amplitude is computed from q with spare digits."""
    d = draw.scale(1e-8, 0.1)
    q = (draw.randint(1, 30) * math.pi + draw.sign() * d) ** 2
    amplitude = float(1 / sympy.sin(sympy.sqrt(sympy.Float(q, 40))))
    conditions = ["u(0) = 0", "u(1) = 1"]
    return solved_by(f"{amplitude!r}*sin(sqrt(q)*x)", "u'' + q*u = 0", UNIT, conditions, {"q": q})


@family(weight=2)
def quantities(draw):
    """Slopes, integrals and extrema of a layer, each with its own stated error."""
    w = draw.scale(1e-6, 0.02)
    end = draw.choice([1, "inf"])
    conditions = ["u(0) = 0", f"u({end}) = 0"]
    equation = "w^2*u'' - u = -2*exp(-x/w)"
    case = solved_by("x/w*exp(-x/w)", equation, (0, end), conditions, {"w": w})
    case.numbers = {
        "u'(0)": 1 / w,
        "u''(w)": -1 / (math.e * w**2),
        "max(u)": 1 / math.e,
        "min(u')": -1 / (math.e**2 * w),
        "integral(u^2)": w / 4,
        "integral(u/x)": 1,
        "integral(abs(u'))": 2 / math.e,
    }
    return case


@family()
def infinite_domain(draw):
    centre = draw.scale(0.1, 300)
    parameters = {"k": draw.scale(1e-3, 1e3), "a": draw.between(-3, 3), "p": draw.between(1, 4)}
    parameters["c"] = centre
    equation, formula = draw.choice(
        [
            ("u'' = k^2*(u - a)", "a + (1 - a)*exp(-k*x)"),
            ("u'' + 2*k^2*x*u' = 0", "a + (1 - a)*erfc(k*x)"),
            ("(1 + k*x)^2*u'' = k^2*p*(p + 1)*(u - a)", "a + (1 - a)/(1 + k*x)^p"),
            (
                "u'' - k^2*(u - a) = -2*k*delta(x - c/k)",
                "a + (1 - a - exp(-c))*exp(-k*x) + exp(-abs(k*x - c))",
            ),
        ]
    )
    features = [centre / parameters["k"]]
    conditions = ["u(0) = 1", "u(inf) = a"]
    return solved_by(formula, equation, (0, "inf"), conditions, parameters, features=features)


@family(weight=2)
def free_end(draw):
    """A supply that a constant sink uses up at a depth L."""
    depth = draw.scale(0.05, 50)
    parameters = {"k": draw.scale(0.1, 5) / depth, "d": depth}
    conditions = ["u(0) = cosh(k*d) - 1", "u(L) = 0", "u'(L) = 0"]
    case = solved_by("cosh(k*(x - d)) - 1", "u'' = k^2*(u + 1)", (0, "L"), conditions, parameters)
    case.problem["find"] = {"L": float(f"{depth * draw.scale(0.3, 3):.3g}")}
    case.numbers = {"L": depth}
    return case


@family(weight=2)
def nonlocal_term(draw):
    """Kirchhoff's string: the tension t solves t = 1 + (f/t)^2 pi^2 / 2."""
    load = draw.scale(0.01, 1e4)
    tension = brentq(lambda t: t - 1 - (load * math.pi / t) ** 2 / 2, 1, 1e4, xtol=1e-15)
    equation = "-(1 + integral(u'^2))*u'' = f*pi^2*sin(pi*x)"
    conditions = ["u(0) = 0", "u(1) = 0"]
    case = solved_by(f"f/{tension!r}*sin(pi*x)", equation, UNIT, conditions, {"f": load})
    case.numbers = {"integral(u'^2)": tension - 1, "max(u)": load / tension}
    return case


@family(weight=1, tolerances=(1e-3, 1e-6))
def no_solution(draw):
    a = draw.scale(1.001, 30)
    equation, conditions = draw.choice(
        [
            ("u' = a*u^2", "u(0) = 1"),
            ("u' = 40*a*(u - 1)*u", "u(0) = 1 + 1e-9"),
            ("u'' = 1000*a*u' - u", ["u(0) = 1", "u'(0) = 0"]),  # it overflows
            ("u'' + 3.5139*a*exp(u) = 0", ["u(0) = 0", "u(1) = 0"]),
            ("u'' = a", ["u'(0) = 0", "u'(1) = 1"]),
            ("u' = -a/(2*u)", "u(0) = 1"),
        ]
    )
    return Case(posed(equation, UNIT, conditions, {"a": a}), solvable=False)
