"""Names as people read them: with their labels, their units, and Greek letters for Greek words."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from ..errors import CODE
from ..storage import Settings

# The package has such a table too, but importing it would load SciPy into every drawing job.
GREEK = {
    letter: (str.title if letter.isupper() else str.lower)(
        unicodedata.name(letter).split()[-1].replace("AMD", "AMBD")
    )
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
LETTERS = {word: letter for letter, word in GREEK.items()} | {"eps": "ε", "hbar": "ħ"}
WORD = re.compile(r"[^\W\d_]+")

# Such as `Re u`, `u''` or `u_x(0, 2*pi)`: an unknown or a derivative of it, perhaps at a point.
_VALUE = re.compile(
    r"(?P<name>\w+?)(?:_(?P<by>[^\W\d_]+))?(?P<primes>'*)(?:\((?:[^()]|\([^()]*\))*\))?"
)
_EXTREME = re.compile(r"(?:max|min|abs|re|im)\((.*)\)")
# Text carries a symbol between two control characters, which no name or label holds. Each of
# LaTeX, HTML and paper/source/results.typ sets what is between them as mathematics.
OPEN, CLOSE = "\x02", "\x03"
MARKED = re.compile(rf"{OPEN}([^\W_]+)(?:_([^\W_]+|∞))?{CLOSE}")
_SYMBOL = re.compile(r"(?P<base>[^\W\d_]+)(?:_(?P<index>[^\W_]+)|(?P<digits>[0-9]+))?")
# A word of a sentence that is no part of a file's name, nor the s after an apostrophe.
_FREE_WORD = re.compile(r"(?<![\w/\\.'])\w++(?![/\\]|[\w-]*\.\w)")
_ENGLISH = ("a", "A", "I")  # these are symbols only before an equals sign
_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def with_letters(text: str) -> str:
    """`lambda` as λ, and `hbar` as ħ."""
    return WORD.sub(lambda word: LETTERS.get(word[0], word[0]), text)


def marked(text: str) -> str:
    """A name or an expression, with each symbol in it marked as mathematics."""
    return re.sub(r"\w+", lambda word: _marked_word(word[0]), text)


def _marked_word(word: str) -> str:
    """A symbol is a letter, or a word with a subscript, as in the typeset problem."""
    parts = _SYMBOL.fullmatch(word)
    if not parts:
        return with_letters(word)
    base, index = with_letters(parts["base"]), parts["index"] or parts["digits"]
    if len(base) > 1 and not parts["index"]:
        return word
    if not index:
        return f"{OPEN}{base}{CLOSE}"
    return f"{OPEN}{base}_{'∞' if index == 'inf' else with_letters(index)}{CLOSE}"


class Labels:
    """The `labels` and `units` of one experiment, by the problem's or the experiment's names."""

    def __init__(
        self, settings: Settings, variables: list[str], unknowns: Sequence[str] = ()
    ) -> None:
        self.labels: dict[str, str] = settings.get("labels", {})
        self.units: dict[str, str] = settings.get("units", {})
        quantities = settings.get("quantities", {})
        if isinstance(quantities, list):  # as in the results of release 0.1.0
            quantities = dict(zip(quantities, quantities, strict=True))
        self.quantities: dict[str, str] = quantities | settings.get("follow", {})
        self.variables = variables
        problem = settings.get("problem", {})
        self.functions = problem.get("functions", {})
        self.names = {*variables, *unknowns, *self.functions}
        for key in ("parameters", "find", "definitions"):
            self.names.update(problem.get(key, {}))

    def sentence(self, text: str) -> str:
        """With the problem's own names marked, but for those that are quoted as code."""
        quoted = [range(*code.span()) for code in CODE.finditer(text)]

        def replaced(word: re.Match[str]) -> str:
            if any(word.start() in span for span in quoted):
                return word[0]
            is_english = word[0] in _ENGLISH and not text.startswith(" =", word.end())
            is_name = word[0] in self.names or word[0].partition("_")[0] in self.names
            return marked(word[0]) if is_name and not is_english else word[0]

        return _FREE_WORD.sub(replaced, text)

    def phrase(self, column: str, symbol: Callable[[str], str] = marked) -> str:
        """Such as `temperature T`. `symbol` sets the part that is mathematics."""
        name = re.sub("^(Re|Im) ", "", column)
        is_words = " " in name and self.quantities.get(name, name) != name
        words = [self.labels.get(name), column if is_words else symbol(column)]
        return " ".join(filter(None, words))

    def heading(self, column: str, symbol: Callable[[str], str] = with_letters) -> str:
        """The phrase with its unit, such as `temperature T (K)`."""
        phrase = self.phrase(column, symbol)
        unit = self.unit(re.sub("^(Re|Im) ", "", column))
        return f"{phrase} ({unit})" if unit else phrase

    def unit(self, name: str) -> str:
        """As given; or else, for a value, an extreme or a derivative, from the unknown's."""
        if name in self.units:
            return self.units[name]
        text = self.quantities.get(name, name)
        extreme = _EXTREME.fullmatch(text)
        if extreme:
            return self.unit(extreme[1])
        value = _VALUE.fullmatch(text)
        if not value:
            return ""
        plain = text.partition("(")[0].rstrip("'")
        subscripts = "" if plain in self.units else value["by"] or ""
        by = [*subscripts, *self.variables[:1] * len(value["primes"])]
        if value["primes"] and len(self.variables) > 1:
            return ""
        unit = self.units.get(value["name"] if subscripts else plain, "")
        if not unit or not all(each in self.variables and each in self.units for each in by):
            return ""
        return _per(unit, [self.units[each] for each in by])

    def key(self) -> str:
        """Explains each symbol that has a label, a unit or a file, and each named quantity."""
        parts = []
        for name in {**self.labels, **self.units}:
            if name not in self.quantities:
                label = self.labels.get(name)
                unit = self.units.get(name) and f"in {self.units[name]}"
                parts.append(" ".join(filter(None, [marked(name), "is", label, unit])))
        for name, source in self.functions.items():
            parts.append(f"{marked(name)} is {_origin(source)}")
        for name, text in self.quantities.items():
            if name not in (text, f"({text})"):  # as one without a name is called
                expression = marked(text).replace("-", "−")
                parts.append(f"{self.phrase(name)} = {expression}")
        return f"Here {'; '.join(parts)}." if parts else ""


def _origin(source: str | Settings) -> str:
    """Where one of a problem's `functions` comes from."""
    if isinstance(source, str):
        file, _, function = source.rpartition(":")
        return f"the Python function {function} in {file}"
    if "file" in source:
        return f"interpolated from the table in {source['file']}"
    return f"interpolated from a table of {len(source['x'])} values"


def _per(unit: str, divisors: list[str]) -> str:
    """The unit of a derivative, as in K/m²."""
    factors = []
    for divisor in dict.fromkeys(divisors):
        power = divisors.count(divisor)
        factor = divisor if divisor.isalpha() else f"({divisor})"
        factors.append(factor + (str(power).translate(_POWERS) if power > 1 else ""))
    if not factors:
        return unit
    above = f"({unit})" if "/" in unit else unit
    return f"{above}/{factors[0]}" if len(factors) == 1 else f"{above}/({' '.join(factors)})"
