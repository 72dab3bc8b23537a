"""The exceptions. Their texts are those of the command."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._scenario import Scenario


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
