"""Writes Python values as TOML, which the standard library can only read."""

import json
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ._errors import InputError
from ._origins import Line, Translated


def document(tables: Mapping[str, Any]) -> list[Line]:
    """The lines of a scenario, each with its origin. A key whose value is `None` is left out."""
    top_level: list[Line] = []
    sections: list[Line] = []
    for name, item in tables.items():
        if isinstance(item, Mapping):
            sections += _section(f"[{_key(name)}]", item, name)
        elif isinstance(item, list) and item and all(isinstance(row, Mapping) for row in item):
            for index, row in enumerate(item):
                sections += _section(f"[[{_key(name)}]]", row, f"{name}[{index}]")
        else:
            top_level += _assignment(name, item, name)
    return top_level + sections


def override(name: str, item: Any) -> str:
    """The text that follows `name=` in the command's `--set`."""
    if item is None:
        return ""
    return item if isinstance(item, str) else _value(name, item)


def _section(header: str, table: Mapping[Any, Any], path: str) -> Iterator[Line]:
    yield Line(header, path)
    for name, item in table.items():
        yield from _assignment(name, item, f"{path}[{name!r}]")


def _assignment(name: str, item: Any, path: str) -> Iterator[Line]:
    """The lines of `name = item`. Each expression gets its own line, so that it has one origin."""

    def line(text: str, entry: Any, path: str) -> Line:
        return Line(text, entry.origin if isinstance(entry, Translated) else path)

    if isinstance(item, list) and item and all(isinstance(entry, str) for entry in item):
        yield Line(f"{_key(name)} = [", path)
        for index, entry in enumerate(item):
            yield line(f"{_string(entry)},", entry, f"{path}[{index}]")
        yield Line("]", path)
    elif name == "variables" and isinstance(item, Mapping) and item:
        for part, entry in item.items():
            if entry is not None:
                text = f"variables.{_key(part)} = {_value(part, entry)}"
                yield line(text, entry, f"{path}[{part!r}]")
    elif item is not None:
        yield line(f"{_key(name)} = {_value(name, item)}", item, path)


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _string(str(name))


def _value(name: str, item: Any) -> str:
    """A value on one line. `name` is its key, which an error names."""
    if isinstance(item, str):
        return _string(item)
    if isinstance(item, bool | np.bool_):
        return "true" if item else "false"
    if isinstance(item, numbers.Integral):
        # TOML's integers end at 2⁶³ and seeds at 2⁶⁴, so a larger one is written as a string.
        return str(item) if abs(int(item)) < 2**63 else f'"{item}"'
    if isinstance(item, numbers.Real):
        return repr(float(item))
    if isinstance(item, Mapping):
        pairs = (
            f"{_key(k)} = {_value(k, entry)}" for k, entry in item.items() if entry is not None
        )
        return "{ " + ", ".join(pairs) + " }"
    if hasattr(item, "toarray"):
        item = item.toarray()
    if hasattr(item, "__array__"):
        array = np.asanyarray(item)
        return _value(name, (array.astype(int) if array.dtype == bool else array).tolist())
    if isinstance(item, Iterable) and not isinstance(item, bytes | set | frozenset):
        return "[" + ", ".join(_value(name, entry) for entry in item) + "]"
    raise InputError(f"`{name}` holds a {type(item).__name__}, which a scenario cannot hold")


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
