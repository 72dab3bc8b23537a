"""The two base classes of results: `Record` for a command's JSON, and `Table` for columns."""

from __future__ import annotations

import functools
import json
import math
import types
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas

Vector: TypeAlias = NDArray[np.float64]


class Record:
    """A JSON object, with its fields as attributes and its vectors as NumPy arrays.

    It has every field that the command prints, whether or not its class lists it.
    """

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._json = fields
        hints = _type_hints(type(self))
        vars(self).update({name: _convert(item, hints.get(name)) for name, item in fields.items()})

    @classmethod
    def _parse(cls, text: str) -> Self:
        return cls(json.loads(text))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`, as plain dictionaries and lists."""
        return dict(json.loads(json.dumps(self._json)))

    def __getitem__(self, name: str) -> Any:
        if name not in self._json:
            raise KeyError(name)
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._json)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._json == other._json

    def __repr__(self) -> str:
        return self._describe(name for name in self if not _is_long(self[name]))

    def _describe(self, names: Iterable[str]) -> str:
        shown = [f"{name}={self[name]!r}" for name in names]
        rest = ["..."] if len(shown) < len(self._json) else []
        return f"{type(self).__name__}({', '.join(shown + rest)})"

    def __getattr__(self, name: str) -> Any:
        # This method only tells type checkers that there are more fields than the annotated ones.
        return object.__getattribute__(self, name)


def without(fields: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: item for name, item in fields.items() if name not in names}


def _is_long(item: object) -> bool:
    return isinstance(item, list | dict) and len(item) > 3


_type_hints: Callable[[type], dict[str, Any]] = functools.cache(typing.get_type_hints)


def _convert(item: Any, hint: Any) -> Any:
    """Converts a JSON value to the type of its annotation `hint`.

    The annotation says which lists are vectors, and which objects stay dictionaries because their
    keys are the user's names. Without one, numbers become an array and an object a `Record`.
    """
    if item is None and hint is float:
        return math.nan
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        hint = typing.get_args(hint)[0]
    origin, inner = typing.get_origin(hint), (None, *typing.get_args(hint))[-1]
    if isinstance(item, dict):
        if origin is dict:
            return {name: _convert(entry, inner) for name, entry in item.items()}
        return (hint or Record)(item)
    if not isinstance(item, list):
        return item
    if hint == Vector:
        return np.array(item, dtype=float)
    if origin is not list and item and all(type(entry) in (int, float) for entry in item):
        return np.array(item)
    return [_convert(entry, inner if origin is list else None) for entry in item]


class Table:
    """Columns of equal length, as NumPy arrays: `table["tick"]` or `table.tick`."""

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self.columns = dict(columns)

    @classmethod
    def _of_rows(cls, rows: Iterable[Mapping[str, Any]]) -> Self:
        """A nested field `a.b` becomes the column `a_b`, and a missing number becomes NaN."""
        flat = [dict(_flatten(row)) for row in rows]
        names = dict.fromkeys(name for row in flat for name in row)
        return cls({name: _column([row.get(name) for row in flat]) for name in names})

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame. A column of vectors such as `x` becomes `x[0]`, `x[1]` and so on."""
        try:
            import pandas
        except ImportError as missing:
            raise ImportError("to_pandas needs pandas: pip install pandas") from missing
        columns = {}
        for name, column in self.columns.items():
            if column.ndim == 1:
                columns[name] = column
            else:
                columns.update({f"{name}[{i}]": entry for i, entry in enumerate(column.T)})
        return pandas.DataFrame(columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name == "columns" or name not in self.columns:
            raise AttributeError(f"the table has no column {name!r}")
        return self.columns[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows: {', '.join(self.columns)}>"


def _flatten(row: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, item in row.items():
        if isinstance(item, dict):
            yield from _flatten(item, f"{prefix}{name}_")
        elif name == "interval" and item:
            yield from zip([f"{prefix}ci_low", f"{prefix}ci_high"], item, strict=True)
        elif item is not None or not prefix:
            yield prefix + name, item


def _column(entries: list[Any]) -> NDArray[Any]:
    kinds = set(map(type, entries))
    if kinds == {bool}:
        return np.array(entries)
    if kinds == {int}:
        return np.array(entries, dtype=np.int64 if max(entries) < 2**63 else np.uint64)
    if kinds <= {int, float, type(None)}:
        return np.array(entries, dtype=float)
    return np.fromiter(entries, dtype=object, count=len(entries))
