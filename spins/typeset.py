"""Typeset a problem as it was typed, in LaTeX or Typst. Names cannot carry markup."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from .symbolic import FUNCTIONS
from .syntax import GREEK, Node, canonical

if TYPE_CHECKING:
    from .problem import Problem

LATEX, TYPST = 0, 1
_FORMS = {
    "greek": (r"\{0} ", "{0} "),
    "word": (r"\mathit{{{0}}}", 'italic("{0}")'),
    "text": (r"\;\text{{{0}}}\;", ' "{0}" '),
    "index": ("{0}_{{{1}}}", "{0}_({1})"),
    "group": (r"\left({0}\right)", "({0})"),
    "signed": ("{{{0}}}", "{0}"),  # the braces keep a leading minus unary
    "power": ("{{{0}}}^{{{1}}}", "{0}^({1})"),
    "fraction": (r"\frac{{{0}}}{{{1}}}", "frac({0}, {1})"),
    "function": (r"\mathrm{{{0}}}({1})", 'class("normal", op("{0}"))({1})'),
    "sqrt": (r"\sqrt{{{0}}}", "sqrt({0})"),
    "abs": (r"\left|{0}\right|", "abs({0})"),
    "integral": (r"\int {0}", "integral {0}"),
    "where": (
        r"\begin{{cases}}{1} & \text{{if}}\;{0}\\ {2} & \text{{otherwise}}\end{{cases}}",
        'cases({1} quad & "if" {0}, {2} & "otherwise")',
    ),
    "*": (r"\,", " thin "),
    "dot": (r"\cdot ", " dot "),
    "<=": (r"\le ", " <= "),
    ">=": (r"\ge ", " >= "),
    "<": (r"\lt ", " < "),
    ">": (r"\gt ", " > "),
    ",": (r",\quad ", ", quad "),
}


def typeset(problem: Problem, dialect: int) -> list[str]:
    """Lines of mathematics: the equations, the conditions, the domain and parameters."""

    def form(key: str, *parts: str) -> str:
        return _FORMS[key][dialect].format(*parts) if key in _FORMS else f" {key} "

    def name(text: str) -> str:
        stem = text.rstrip("'")
        primes = text[len(stem) :]
        if len(primes) > 3:
            return form("power", name(stem), f"({len(primes)})")
        if stem.isdigit():
            return stem
        if indexed := re.fullmatch(r"([^\W\d_]+)(?:_([^_]+)|(\d+))", stem):
            index = indexed[3] or name(indexed[2])
            return form("index", name(indexed[1] + primes).rstrip(), index)
        stem = "epsilon" if stem == "eps" and "epsilon" not in declared else stem
        if stem in GREEK.values() and stem not in ("omicron", "varsigma"):
            return form("greek", stem).rstrip() + (primes or " ")
        escaped = stem.replace("_", r"\_") if dialect == LATEX else stem
        return (stem if len(stem) == 1 and stem.isalpha() else form("word", escaped)) + primes

    def number(text: str) -> str:
        if text.startswith("-"):
            return form("signed", "-" + number(text[1:]))
        mantissa, _, exponent = text.lower().partition("e")
        mantissa = re.sub(r"^\.", "0.", mantissa).rstrip(".")
        if not exponent:
            return mantissa
        power = form("power", "10", str(int(exponent)))
        return power if mantissa == "1" else mantissa + form("dot") + power

    def bare(node: Node) -> str:
        return show(node.children[0] if node.kind == "group" else node)

    def show(node: Node) -> str:
        children, operators = node.children, node.operators
        if node.kind == "product":
            text = show(children[0])
            for i, child in enumerate(children[1:], start=1):
                if operators[i] == "/":
                    text = form("fraction", bare(children[0]) if i == 1 else text, bare(child))
                else:
                    part = form("group", show(child)) if child.kind == "sum" else show(child)
                    text += form("dot" if part.lstrip("{")[0].isdigit() else "*") + part
            return text
        if node.kind == "power":
            plain = children[0].kind != "number" or "e" not in children[0].text.lower()
            base = show(children[0]) if plain else form("group", show(children[0]))
            return form("power", base, bare(children[1]))
        parts = [show(child) for child in children]
        if node.kind in ("sum", "comparison"):
            marks = (mark and form(mark) for mark in operators)
            text = "".join(mark + part for mark, part in zip(marks, parts, strict=True))
            return form("signed", text) if operators[0] else text
        if node.kind == "logic":
            return form("text", node.text).join(parts)
        if node.kind == "number":
            return number(node.text)
        if node.kind in ("group", "prime"):
            return parts[0] + node.text if node.text else form("group", parts[0])
        if node.kind == "name" or node.text.rstrip("'") in declared:
            return name(node.text).rstrip() + (f"({parts[0]})" if parts else " ")
        if node.text == "integral":
            inside = form("group", parts[0]) if children[0].kind == "sum" else parts[0]
            return form("integral", inside) + form("*") + "d " + variable
        if node.text in FUNCTIONS and node.text in _FORMS:
            return form(node.text, *parts)
        return form("function", node.text, ", ".join(parts))

    def relation(sides: list[Node]) -> str:
        return " = ".join([*map(show, sides), "0"][: max(2, len(sides))])

    model = problem._model
    declared = {canonical(each) for group in model.names[1:] for each in group}
    variable = name(canonical(problem.variable))
    a, b = (show(model._parse(end, "domain")[0]) for end in problem._ends)
    conditions = [relation(sides) for sides in model.trees["condition"]]
    data = [a + form("<=") + variable + form("<=") + b]
    data += [f"{name(canonical(k))} = {number(f'{v:.10g}')}" for k, v in problem.parameters.items()]
    lines = [relation(sides) for sides in model.trees["equation"]]
    for group in (conditions, data):
        lines += [form(",").join(group[i : i + 3]) for i in range(0, len(group), 3)]
    for unknown, tree in model.exact_trees.items():
        lines.append(form("text", "exact:") + f"{name(canonical(unknown))} = {show(tree)}")
    return lines
