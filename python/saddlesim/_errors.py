"""The exceptions. Their texts are those of the command."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from ._scenario import Scenario

Count = TypeVar("Count", int, int | None)


class Error(Exception):
    """Any error of saddlesim's own."""

    __module__ = "saddlesim"


class InputError(Error, ValueError):
    """A scenario, an argument or a stored file is wrong. The command would exit with 2."""

    __module__ = "saddlesim"


class RunError(Error, RuntimeError):
    """The work failed: a value that is not finite, I/O, or a replay that differs."""

    __module__ = "saddlesim"


class TuningError(RunError):
    """`tune` fell short of the accuracy. `scenario` is the best that it found."""

    __module__ = "saddlesim"
    scenario: Scenario


def whole(name: str, value: Count, least: int = 1) -> Count:
    """An argument as the native module takes it, whose own refusal would not name it."""
    if value is None:
        return value
    if not (least <= value < 2**64 and value == int(value)):
        raise InputError(f"`{name}` is {value}, but must be a whole number of at least {least}")
    return int(value)
