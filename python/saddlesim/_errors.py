"""The package's exceptions, which carry the same messages as the command prints."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from ._scenario import Scenario

Count = TypeVar("Count", int, int | None)


class Error(Exception):
    """The base class of all errors that saddlesim raises."""

    __module__ = "saddlesim"


class InputError(Error, ValueError):
    """A scenario, an argument or a stored file is wrong. The command would exit with status 2."""

    __module__ = "saddlesim"


class RunError(Error, RuntimeError):
    """A run failed: a value was not finite, a file could not be written, or a replay differed."""

    __module__ = "saddlesim"


class TuningError(RunError):
    """`tune` fell short of the accuracy. `scenario` is the best that it found."""

    __module__ = "saddlesim"
    scenario: Scenario


def whole_number(name: str, value: Count, least: int = 1) -> Count:
    """Checks a whole-number argument here, because the native module's error would not name it."""
    if value is None:
        return value
    if not (least <= value < 2**64 and value == int(value)):
        raise InputError(f"`{name}` is {value}, but must be a whole number of at least {least}")
    return int(value)
