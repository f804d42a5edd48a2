"""Mistakes in the config, and the wording that their messages share."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

CODE = re.compile("`([^`]+)`")  # how a message quotes the user's text
_NUMBER = re.compile(r"`[^`]+`|(?<![\w./])(\d+(?:\.\d+)?(?:e[-+]\d+)?)(?![\w/]|\.\w)")


class ConfigError(ValueError):
    """A mistake in the config. The message names the entry, the cause and the likely fix."""


class ConfigWarning(UserWarning):
    """Text that has a meaning, but may be a slip."""


class GuessedEncoding(ConfigWarning):
    """A file's encoding was guessed. That casts no doubt on a number, so no report repeats it."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    by_case = {name.casefold(): name for name in known}
    close = get_close_matches(str(word).casefold(), by_case, n=1)
    listed = shorten(", ".join(by_case.values()), 200)
    return f"did you mean `{by_case[close[0]]}`?" if close else f"expected one of: {listed}"


def shorten(text: object, length: int = 70) -> str:
    """Text on one line, and of a length fit for a message."""
    line = " ".join(str(text).split())
    return line[: length - 3] + "..." if len(line) > length else line


def rounded(message: str) -> str:
    """With decimals cut to six digits, unless it takes more to tell its numbers apart."""
    numbers = {float(text) for text in _NUMBER.findall(message) if text}
    if len({f"{number:.6g}" for number in numbers}) < len(numbers):
        return message

    def shorter(found: re.Match[str]) -> str:
        is_long = "." in (found[1] or "") and len(found[1]) > 7
        return f"{float(found[1]):.6g}" if is_long else found[0]

    return _NUMBER.sub(shorter, message)
