"""Saves the attributes of an agent or a cloud as JSON, and restores them.

A checkpoint is not a pickle, because resuming a folder from someone else must not run their code.
"""

import base64
import inspect
import json
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np

from ._errors import InputError

CONTAINERS: dict[str, type] = {kind.__name__: kind for kind in (list, tuple, set)}
GENERATORS = {"PCG64": np.random.PCG64, "PCG64DXSM": np.random.PCG64DXSM}


def save(actor: object, keep: Collection[str] | None, constant: tuple[type, ...]) -> str:
    """Returns the JSON of the attributes in `keep`, or of all if that is `None`.

    Functions and instances of the types in `constant` are left out. An attribute that cannot be
    saved is marked as such, and causes an error only if the run is resumed.
    """
    saved = {}
    for name, value in vars(actor).items():
        is_constant = isinstance(value, constant) or inspect.isroutine(value)
        if not is_constant and (keep is None or name in keep):
            try:
                saved[name] = _encode(value)
            except (TypeError, RecursionError):
                saved[name] = {"unsaved": type(value).__name__}
    return json.dumps(saved)


def restore(actor: object, keep: Collection[str] | None, text: str) -> None:
    for name, value in json.loads(text).items():
        if keep is not None and name not in keep:
            continue
        if isinstance(value, dict) and "unsaved" in value:
            raise InputError(
                f"a checkpoint cannot hold `{name}` of {type(actor).__name__}, a "
                f"{value['unsaved']}; if it never changes, list the attributes that do in `keep`"
            )
        vars(actor)[name] = _decode(value)


def _encode(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufc":
        shape = value.shape if kind is np.ndarray else None
        return {"array": [value.dtype.str, shape, base64.b64encode(value.tobytes()).decode()]}
    if kind in CONTAINERS.values():
        return {kind.__name__: [_encode(entry) for entry in value]}
    if kind is dict:
        return {"dict": [_encode(pair) for pair in value.items()]}
    if kind is deque:
        return {"deque": [_encode(list(value)), value.maxlen]}
    if kind is np.random.Generator and type(value.bit_generator) in GENERATORS.values():
        return {"generator": value.bit_generator.state}
    raise TypeError(kind)


def _decode(value: Any) -> Any:
    match value:
        case {"array": [dtype, shape, data]}:
            array = np.frombuffer(bytearray(base64.b64decode(data)), dtype)
            return array[0] if shape is None else array.reshape(shape)
        case {"dict": pairs}:
            return dict(map(_decode, pairs))
        case {"deque": [entries, length]}:
            return deque(_decode(entries), length)
        case {"generator": state}:
            bits = GENERATORS[state["bit_generator"]]()
            bits.state = state
            return np.random.Generator(bits)
        case dict():
            [(kind, entries)] = value.items()
            return CONTAINERS[kind](map(_decode, entries))
    return value
