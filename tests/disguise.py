"""The Cash problems in other coordinates and units."""

import re

import cash
import spins


def disguised(name, eps, shift, stretch, units):
    """The problem in t = shift + stretch * x, for units times each unknown."""
    entry = cash.ENTRIES[name]
    unknowns = entry.get("unknowns", ["u"])
    unit = dict(zip(unknowns, units, strict=False))

    def rewrite(match):
        unknown, primes, point = match.groups()
        at = f"({shift + stretch * float(point[1:-1])!r})" if point else ""
        return f"({stretch ** len(primes) / unit[unknown]!r}*{unknown}{primes}{at})"

    def convert(text):
        text = re.sub(rf"\b({'|'.join(unknowns)})\b('*)(\([-\d.]+\))?", rewrite, text)
        return re.sub(r"\bx\b", f"((t - {shift!r})/{stretch!r})", text)

    equations = entry["equation"]
    return spins.Problem(
        [convert(each) for each in ([equations] if isinstance(equations, str) else equations)],
        sorted(shift + stretch * end for end in entry["domain"]),
        [convert(each) for each in entry["conditions"]],
        {"eps": eps},
        unknowns=unknowns,
        variable="t",
    )
