"""Read a YAML file as people save and type it."""

import codecs
import re
import sys
from itertools import count
from pathlib import Path
from typing import Any

import yaml

MAX_BYTES = 2_000_000
MAX_VALUES = 200_000  # aliases can expand a small file without end
MAX_DEPTH = 12
# Values under these keys are text, even where they look like numbers.
TEXT_KEYS = {"title", "problem", "of", "equation", "conditions", "quantities"}

_NUMBER = re.compile(r"[-+]?([0-9]{1,300}\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_WORDS = {"true": True, "yes": True, "false": False, "no": False}


class ConfigError(Exception):
    """A mistake in the config. The message names the entry, the cause and the likely fix."""


def read_yaml(path: Path) -> Any:
    """Keys are text, `1e-8` and quoted numbers are numbers, and a duplicate key is an error."""
    if not path.is_file():
        raise ConfigError("the file is missing; `spins init .` writes the default one")
    if path.stat().st_size > MAX_BYTES:
        raise ConfigError(f"the file is larger than the limit of {MAX_BYTES} bytes")
    text = re.sub("[\u00a0\u2007\u202f]", " ", _decode(path)).replace("\x1a", "")
    text = re.sub(
        r"(?<=\S)[ \t]+(?=\r|$)|(?<=:)\t+|^[ \t]+(?=\r|$)", lambda m: " ", text, flags=re.M
    )
    try:
        depth = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
                event, yaml.CollectionEndEvent
            )
            if depth > MAX_DEPTH:
                raise ConfigError(f"the file is nested more than {MAX_DEPTH} levels deep")
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark if "flow" in str(error.context) else error.problem_mark
        fix = (
            "indent with spaces"
            if "\\t" in str(error.problem)
            else ("check the indentation and brackets, and put text with : # [ or { in quotes")
        )
        raise ConfigError(f"line {mark.line + 1 if mark else 1}: {error.problem}; {fix}") from None
    except yaml.YAMLError:
        raise ConfigError("the file holds control characters; save it as plain UTF-8") from None
    return _value(root, "", count(), 0) if root else {}


def _decode(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        return data.decode(encoding).replace("\ufeff", "")
    except UnicodeDecodeError:
        # The Windows code pages agree on quotes and dashes. Only letters in titles could differ.
        print(f"{path} is not UTF-8, so it is read as Windows-1252.", file=sys.stderr)
        return data.decode("cp1252", errors="replace")


def _value(node: yaml.Node, key: str, seen: "count[int]", depth: int) -> Any:
    if next(seen) > MAX_VALUES or depth > MAX_DEPTH:
        raise ConfigError(f"its aliases expand past {MAX_VALUES} values or {MAX_DEPTH} levels")
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, seen, depth)
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, key, seen, depth + 1) for item in _rejoined(node.value)]
    text = _unquoted(node.value)
    if key in TEXT_KEYS and text:
        return text
    if node.tag.endswith(":null"):
        return None
    if (
        _NUMBER.fullmatch(plain := text.replace("−", "-").replace("–", "-"))
        and abs(float(plain)) < 1e308
    ):
        return (
            int(float(plain))
            if float(plain).is_integer() and abs(float(plain)) < 2**53
            else float(plain)
        )
    return _WORDS.get(text.lower(), text) if key == "rescue" else text


def _mapping(node: yaml.MappingNode, seen: "count[int]", depth: int) -> dict[str, Any]:
    lines: dict[str, int] = {}
    merged: dict[str, Any] = {}
    own = {}
    for name, value in node.value:
        line = name.start_mark.line + 1
        if not isinstance(name, yaml.ScalarNode):
            raise ConfigError(f"line {line}: a key must be a name; put text with braces in quotes")
        key = _unquoted(name.value)
        if key in lines:
            raise ConfigError(
                f"line {line}: `{key}` is also on line {lines[key]}; rename or remove one"
            )
        lines[key], item = line, _value(value, key, seen, depth + 1)
        if key == "<<" and isinstance(item, dict):
            merged = item
        else:
            own[key] = item
    return merged | own


def _rejoined(items: list[yaml.Node]) -> list[yaml.Node]:
    """In [a, b] YAML also splits at the commas inside where(x < 1, 2, 3). Undo that."""
    joined: list[yaml.Node] = []
    for item in items:
        last = joined[-1] if joined else None
        if isinstance(last, yaml.ScalarNode) and isinstance(item, yaml.ScalarNode):
            between = last.end_mark.line == item.start_mark.line and not (last.style or item.style)
            if (
                between
                and len(last.value) < 10_000
                and last.value.count("(") > last.value.count(")")
            ):
                text = f"{last.value}, {item.value}"
                joined[-1] = yaml.ScalarNode(last.tag, text, last.start_mark, item.end_mark)
                continue
        joined.append(item)
    return joined


def _unquoted(text: str) -> str:
    text = text.strip()
    quoted = re.fullmatch("[“„]([^“”]*)[”“]|‘([^‘]*)’", text)
    return (quoted[1] or quoted[2] or "").strip() if quoted else text
