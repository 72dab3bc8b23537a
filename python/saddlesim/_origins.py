"""Rewrites the errors of a scenario that was built in Python in the terms that the user wrote.

The native module reads only TOML, so its errors point at lines of a text that the user never saw.
`Origins` knows where each of those lines came from: a keyword argument, or a part of a CVXPY
problem.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from ._errors import InputError

# The three lines with which a native error points at a place in a scenario that has no file.
LOCATION = re.compile(
    r" --> <scenario>:(?P<line>\d+):(?P<column>\d+)\n"
    r"\d+ \| (?P<excerpt>.*)\n"
    r" +\| (?P<indent> *)(?P<carets>\^+)"
)
CONSTRAINT_NUMBERS = re.compile(r"\bconstraints? (\d+(?:(?:, | and )\d+\b(?! more))*)")
# An entry of a state, such as `a`, `a[2]` or `a.u[2]`.
ENTRY = re.compile(r"[^\W\d]\w*(?:\.\w+)?(?:\[\d+\])?")


@dataclass(frozen=True)
class Origin:
    """A part of a CVXPY problem."""

    name: str
    source: object = None
    """The CVXPY constraint or atom. It is turned into text only for an error, as that is slow."""
    entry: tuple[int, ...] = ()
    """The index of one entry of a constraint on arrays."""

    def __str__(self) -> str:
        entry = f"entry {list(self.entry)} of " if self.entry else ""
        return entry + self.name + ("" if self.source is None else f", {quoted(self.source)}")


class Translated(str):
    """An expression of the scenario language that was translated from a part of a CVXPY problem."""

    origin: Origin

    def __new__(cls, text: str, origin: Origin) -> Translated:  # noqa: PYI034
        translated = super().__new__(cls, text)
        translated.origin = origin
        return translated


@dataclass(frozen=True)
class Line:
    """A line of generated TOML."""

    text: str
    origin: Origin | str
    """A part of a CVXPY problem, or the path to an argument, such as `agents[0]['cost']`."""


@dataclass(frozen=True)
class Origins:
    """Where the parts of one scenario came from. It is empty for a scenario that came as TOML."""

    lines: Sequence[Line] = ()
    entry_names: Mapping[str, str] = field(default_factory=dict)
    """The CVXPY name of each entry of the states, by its name in the scenario."""
    constraint_names: Sequence[str] = ()
    """The CVXPY constraint behind each of the cloud's constraints."""

    @contextmanager
    def rewriting_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause, separator, rest = str(error).partition("\n")
            located = LOCATION.sub(self._location, rest)
            if located != rest:
                error.args = (self._cause(cause) + separator + located,)
            raise

    def _cause(self, text: str) -> str:
        """The first line of an error, with the user's names for variables and constraints."""

        def entry(match: re.Match[str]) -> str:
            # A bare name may also be an agent or an English word, unless a value follows it.
            is_entry = not match[0].isidentifier() or text.startswith(" = ", match.end())
            return self.entry_names.get(match[0], match[0]) if is_entry else match[0]

        def constraints(match: re.Match[str]) -> str:
            numbers = map(int, re.findall(r"\d+", match[1]))
            return " and ".join(dict.fromkeys(self.constraint_names[n - 1] for n in numbers))

        renamed = ENTRY.sub(entry, text)
        return CONSTRAINT_NUMBERS.sub(constraints, renamed) if self.constraint_names else renamed

    def _location(self, match: re.Match[str]) -> str:
        index = int(match["line"]) - 1
        # A scenario that a study derived may have been read from another text.
        if index >= len(self.lines) or match["excerpt"].strip("…") not in self.lines[index].text:
            return match[0]
        line = self.lines[index]
        if isinstance(line.origin, str):
            excerpt = f"\n  | {match['excerpt']}\n  | {match['indent']}{match['carets']}"
            return f" --> {line.origin}{'' if line.text.startswith('[') else excerpt}"
        marked = line.text[int(match["column"]) - 1 :][: len(match["carets"])]
        renamed = ENTRY.sub(lambda name: self.entry_names.get(name[0], name[0]), marked)
        is_subexpression = not marked.startswith('"') and any(
            name in self.entry_names for name in ENTRY.findall(marked)
        )
        return f" --> {line.origin}{f', at `{renamed}`' if is_subexpression else ''}"


def quoted(expression: object) -> str:
    """An expression in backticks, on one line and cut to 80 characters."""
    text = " ".join(str(expression).split())
    return f"`{text if len(text) <= 80 else text[:79] + '…'}`"
