"""A scalar expression as a `Form`: a constant plus a weighted sum of `Term`s.

Each term knows which entries of the states it reads, so it can go to the agent that owns them.
The text of a form is an expression of the scenario language.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .._errors import InputError


@dataclass(eq=False)
class Term:
    """An expression that is not a sum. Two terms are the same if their texts are."""

    text: str
    positions: frozenset[int] = frozenset()
    """The indices of the entries that it reads, in the vector of all states."""
    is_affine: bool = False
    is_name_or_call: bool = True
    """Whether its text needs no brackets as an operand."""
    operands: Sequence[Form] = ()
    """The forms that its text contains, except any that is multiplied by a parameter of 0."""
    is_zero_parameter: bool = False
    pieces: Sequence[Form] = ()
    """If the term is a maximum, a minimum or an absolute value, the forms that it chooses among."""
    square: Form | None = None
    """For a Euclidean norm, its square."""
    base: Form | None = None
    """For a square, what is squared."""

    @property
    def has_kink(self) -> bool:
        return bool(self.positions and (self.pieces or self.square))


@dataclass(eq=False)
class Form:
    """constant + Σ weight · term."""

    constant: float = 0.0
    terms: dict[str, tuple[float, Term]] = field(default_factory=dict)
    """Each weight and term, by the term's text."""

    @staticmethod
    def of(term: Term, weight: float = 1.0) -> Form:
        return Form(0.0, {term.text: (weight, term)})

    @property
    def positions(self) -> frozenset[int]:
        return frozenset().union(*(term.positions for _, term in self.terms.values()))

    @property
    def is_constant(self) -> bool:
        """Whether it reads no state. It may still hold parameters."""
        return not any(term.positions for _, term in self.terms.values())

    @property
    def is_affine(self) -> bool:
        return all(term.is_affine or not term.positions for _, term in self.terms.values())

    @property
    def only_term(self) -> tuple[float, Term] | None:
        """The weight and the term, if the form is one weighted term and nothing else."""
        is_single = len(self.terms) == 1 and not self.constant
        return next(iter(self.terms.values())) if is_single else None

    def without(self, term: Term) -> Form:
        return Form(self.constant, {k: x for k, x in self.terms.items() if k != term.text})

    def replaced(self, term: Term, by: Form) -> Form:
        weight, _ = self.terms.get(term.text, (0.0, None))
        return self.without(term) + by.scaled(weight)

    def __str__(self) -> str:
        summands = [
            (weight, text if abs(weight) == 1 else f"{number(abs(weight))}*{text}")
            for text, (weight, _) in self.terms.items()
        ]
        if self.constant or not summands:
            summands.append((self.constant, number(abs(self.constant))))
        text = "".join((" - " if sign < 0 else " + ") + summand for sign, summand in summands)
        return text[3:] if text[1] == "+" else "-" + text[3:]

    @property
    def operand(self) -> str:
        """Its text, in brackets unless it is one name or call."""
        weight, term = self.only_term or (0.0, None)
        is_bare = term.is_name_or_call and weight == 1 if term else False
        return str(self) if is_bare or (not self.terms and self.constant >= 0) else f"({self})"

    def __add__(self, other: Form) -> Form:
        return combination([(1.0, self), (1.0, other)])

    def __sub__(self, other: Form) -> Form:
        return combination([(1.0, self), (-1.0, other)])

    def __neg__(self) -> Form:
        return self.scaled(-1.0)

    def scaled(self, factor: float) -> Form:
        return combination([(factor, self)])

    def __mul__(self, other: Form) -> Form:
        for a, b in ((self, other), (other, self)):
            if not a.terms:
                return b.scaled(a.constant)
        for a, b in ((self, other), (other, self)):
            if a.is_constant:
                products = [
                    (w, Form.of(_times_parameters(a, term))) for w, term in b.terms.values()
                ]
                return combination([*products, (b.constant, a)])
        return operation(f"{self.operand}*{other.operand}", self, other)

    def __truediv__(self, other: Form) -> Form:
        if not other.terms:
            if not other.constant:
                raise InputError(f"`{self}` is divided by 0")
            terms = {k: (w / other.constant, term) for k, (w, term) in self.terms.items()}
            return Form(self.constant / other.constant, terms)
        if other.is_constant or self.is_constant:
            return self * operation(f"1/{other.operand}", other)
        return operation(f"{self.operand}/{other.operand}", self, other)

    def __pow__(self, exponent: Form) -> Form:
        p = math.nan if exponent.terms else exponent.constant
        if p in (0, 1):
            return self if p else Form(1.0)
        if not self.terms and p == 2:
            return self * self
        weight, term = self.only_term or (0.0, None)
        if term and term.square and p == 2:
            return term.square.scaled(weight**2)
        text, base = f"{self.operand}^{exponent.operand}", self if p == 2 else None
        return Form.of(
            Term(text, self.positions, is_name_or_call=False, operands=[self], base=base)
        )


def _times_parameters(factor: Form, term: Term) -> Term:
    """The term times a factor of parameters. They stay in the text, so they can be set later."""
    is_zero = not factor.constant and all(t.is_zero_parameter for _, t in factor.terms.values())
    return Term(
        f"{factor.operand}*{term.text}",
        term.positions,
        term.is_affine,
        is_name_or_call=False,
        operands=[] if is_zero else [Form.of(term)],
        is_zero_parameter=is_zero or term.is_zero_parameter,
        pieces=[factor * piece for piece in term.pieces],
        square=term.square and factor * factor * term.square,
    )


def number(value: float) -> str:
    if not math.isfinite(value):
        raise InputError(f"the problem holds {value}, which is not a finite number")
    return repr(value + 0.0).removesuffix(".0")


def combination(weighted: Iterable[tuple[float, Form]]) -> Form:
    """Σ weight · form. Terms whose weights add up to 0 are left out."""
    result = Form()
    terms = result.terms
    for factor, form in weighted:
        result.constant += factor * form.constant
        for text, (weight, term) in form.terms.items():
            if summed := factor * weight + (terms[text][0] if text in terms else 0.0):
                terms[text] = (summed, term)
            else:
                terms.pop(text, None)
    return result


def total(forms: Iterable[Form]) -> Form:
    return combination((1.0, form) for form in forms)


def sum_of_squares(forms: Iterable[Form]) -> Form:
    return total(form ** Form(2.0) for form in forms)


def listed(forms: Iterable[object]) -> str:
    return f"[{', '.join(map(str, forms))}]"


def _positions(forms: Iterable[Form]) -> frozenset[int]:
    return frozenset().union(*(form.positions for form in forms))


def operation(text: str, *operands: Form) -> Form:
    return Form.of(Term(text, _positions(operands), is_name_or_call=False, operands=operands))


def call(
    function: str, *operands: Form, pieces: Sequence[Form] = (), square: Form | None = None
) -> Form:
    text = f"{function}({', '.join(map(str, operands))})"
    return Form.of(
        Term(text, _positions(operands), operands=operands, pieces=pieces, square=square)
    )


def vector(forms: Sequence[Form]) -> Form:
    """A list of forms. It is not a scalar, and may serve only as an operand of `call`."""
    return Form.of(Term(listed(forms), _positions(forms), operands=forms))
