"""Python's values as TOML. The standard library only reads it."""

import json
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import InputError


def document(tables: Mapping[str, Any]) -> str:
    """Each table gets a header, and so does each of a list of tables. `None` is left out."""
    plain, headed = {}, []
    for name, item in tables.items():
        if isinstance(item, Mapping):
            headed.append(f"\n[{key(name)}]\n{_lines(item)}")
        elif isinstance(item, list) and item and all(isinstance(row, Mapping) for row in item):
            headed.extend(f"\n[[{key(name)}]]\n{_lines(row)}" for row in item)
        else:
            plain[name] = item
    return _lines(plain) + "".join(headed)


def override(name: str, item: Any) -> str:
    """The value as `--set` takes it."""
    if item is None:
        return ""
    return item if isinstance(item, str) else value(name, item)


def key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _string(str(name))


def value(name: str, item: Any) -> str:
    """An inline value. `name` is its key, for messages."""
    if isinstance(item, str):
        return _string(item)
    if isinstance(item, bool | np.bool_):
        return "true" if item else "false"
    if isinstance(item, numbers.Integral):
        # TOML's integers end before the seeds do.
        return str(item) if abs(int(item)) < 2**63 else f'"{item}"'
    if isinstance(item, numbers.Real):
        return repr(float(item))
    if isinstance(item, Mapping):
        return "{ " + ", ".join(_pairs(item)) + " }"
    if hasattr(item, "toarray"):
        item = item.toarray()
    if hasattr(item, "__array__"):
        array = np.asanyarray(item)
        return value(name, (array.astype(int) if array.dtype == bool else array).tolist())
    if isinstance(item, Iterable) and not isinstance(item, bytes | set | frozenset):
        return "[" + ", ".join(value(name, entry) for entry in item) + "]"
    raise InputError(f"`{name}` holds a {type(item).__name__}, which a scenario cannot hold")


def _pairs(table: Mapping[Any, Any]) -> list[str]:
    present = ((name, item) for name, item in table.items() if item is not None)
    return [f"{key(name)} = {value(name, item)}" for name, item in present]


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(pair + "\n" for pair in _pairs(table))


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
