"""HTML pages that need no network: mathematics is MathML, and figures are inlined."""

import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..errors import CODE
from .labels import MARKED

TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).resolve().parents[2] / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(template: str, **values: Any) -> str:
    return TEMPLATES.get_template(template).render(
        values, markdown=markdown, display_math=display_math, with_symbols=with_symbols
    )


def with_symbols(text: str) -> Markup:
    """Text as HTML, with each marked symbol in italics and its subscript lowered."""

    def element(symbol: re.Match[str]) -> str:
        base, index = symbol.groups()
        return f"<var>{base}</var><sub>{index}</sub>" if index else f"<var>{base}</var>"

    return Markup(MARKED.sub(element, str(escape(text))))


def with_code(html: Markup) -> Markup:
    """With what stands between backticks set as code."""
    return Markup(CODE.sub(r"<code>\1</code>", str(html)))


def markdown(text: str) -> Markup:
    parser = (
        MarkdownIt()
        .enable("table")
        .use(dollarmath_plugin, renderer=lambda latex, options: convert(latex))
    )
    return Markup(parser.render(text))


def display_math(latex: str) -> Markup:
    """Each line of an align* block on its own, since browsers align MathML tables unreliably."""
    # As superscripts, primes come out tiny in most fonts.
    latex = re.sub("'{1,3}", lambda primes: rf"\text{{{'′″‴'[len(primes[0]) - 1]}}}", latex)
    lines = re.findall(r"^&(.*?)(?:\\\\)?$", latex, re.MULTILINE) or [latex.strip("$")]
    return Markup("\n".join(convert(line, display="block") for line in lines))
