"""The arithmetic that defines a derived output. It is parsed, and never run as code."""

import ast
import math
import numbers
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from mrip.workers.errors import UsageError

from . import parsers as read
from .question import Measure, measure

# The most numbers, names and operations in an expression, with those of any that it names.
MOST_PARTS = 400
LONGEST = 4000
_TOKEN = re.compile(
    r"\{(?P<braced>[^{}]*)\}|[\d.]+(?:[eE][-+]?\d+)?|(?P<plain>[^\W\d]\w*)(?P<call>\s*\()?"
)
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "min": min,
    "max": max,
    "abs": abs,
}
_GRAMMAR = (
    "It may have numbers, names, + - * / **, brackets, min, max and abs. A name that is not a "
    "plain word goes in braces, as in {wait:above5}"
)


class Operation(NamedTuple):
    sign: str
    operands: tuple["Part", ...]


Part: TypeAlias = float | str | Operation
"""A number, a name, or an operation."""


@dataclass(repr=False)
class Expression:
    """What a user wrote, and its parts. Every name that is left in them is taken for a measure."""

    text: str
    _root: Part

    def __post_init__(self) -> None:
        self._parts = _parts(self._root)
        self.names = list(dict.fromkeys(part for part in self._parts if isinstance(part, str)))

    @classmethod
    def parse(cls, text: str) -> "Expression":
        """The expression in a text. A ValueError says what is wrong with it."""
        if len(text) > LONGEST:
            raise ValueError(f"it is over {LONGEST:,} characters long")
        names: dict[str, str] = {}

        def stand_in(token: re.Match[str]) -> str:
            name = (token["braced"] or token["plain"] or "").strip()
            if token["call"] and name not in _OPERATIONS:
                raise ValueError(f"there is no function {name}. {_GRAMMAR}")
            if token["call"] or not name:
                return token[0]
            return " " + names.setdefault(name, f"_{len(names)}") + " "

        try:
            tree = ast.parse(_TOKEN.sub(stand_in, " ".join(text.split())).strip(), mode="eval")
            return cls(text.strip(), _part(tree.body, {key: name for name, key in names.items()}))
        except (SyntaxError, OverflowError, RecursionError, MemoryError):
            hint = " Write a power as **." if "^" in text else ""
            raise ValueError(f"it cannot be read.{hint} {_GRAMMAR}") from None

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return repr(self.text)

    @property
    def measures(self) -> list[Measure]:
        return list(dict.fromkeys(map(measure, self.names)))

    @property
    def is_arithmetic(self) -> bool:
        return isinstance(self._root, Operation)

    def with_values(self, values: Mapping[str, "float | Expression"]) -> "Expression":
        """The same expression, with these names replaced."""

        def replaced(part: Part) -> Part:
            if isinstance(part, Operation):
                return Operation(part.sign, tuple(map(replaced, part.operands)))
            value = values.get(part, part) if isinstance(part, str) else part
            return value._root if isinstance(value, Expression) else value

        return Expression(self.text, replaced(self._root))

    def divisors(self) -> list["Expression"]:
        """What it divides by. A negative power divides too."""
        divisors = []
        for part in self._parts:
            if not isinstance(part, Operation):
                continue
            last = Expression(self.text, part.operands[-1])
            if part.sign == "/":
                divisors.append(last)
            elif part.sign == "**" and (last.names or last({}) < 0):
                divisors.append(Expression(self.text, part.operands[0]))
        return divisors

    def __call__(self, values: Mapping[Measure, float]) -> float:
        """Its value, which is NaN where it has none."""
        named = {name: float(values[measure(name)]) for name in self.names}

        def value(part: Part) -> float:
            if isinstance(part, Operation):
                operands = [value(operand) for operand in part.operands]
                if not all(map(math.isfinite, operands)):
                    return math.nan
                return _OPERATIONS[part.sign](*operands)
            return named[part] if isinstance(part, str) else part

        try:
            return value(self._root)
        except (ArithmeticError, ValueError):
            return math.nan


def definitions(given: Any) -> dict[str, Expression] | None:
    """The value of `derive`, from a mapping or from texts of the form NAME=EXPRESSION."""
    derived: dict[str, Expression] = {}
    for key, text in read.pairs(given):
        name = str(key).strip()
        if not name or not isinstance(text, str | Expression) or not str(text).strip():
            raise ValueError("must be NAME=EXPRESSION, as in 'cost=20*nurses+5*wait'")
        if name in derived or name == read.EVERY or measure(name).output != name:
            raise UsageError(f"--derive cannot give another output the name {name!r}.")
        try:
            expression = text if isinstance(text, Expression) else Expression.parse(text)
            derived[name] = expression.with_values(derived)
        except ValueError as error:
            raise UsageError(f"--derive {name}={str(text)[:200]}: {error}.") from None
    for name, expression in derived.items():
        for used in expression.measures:
            if used.output in derived:
                raise UsageError(
                    f"--derive {name} uses {used}. It may use only the derived outputs before it, "
                    "by their bare names, and must not have the name of one of the model's."
                )
    return derived or None


def with_parameters(name: str, expression: Expression, params: Mapping[str, object]) -> Expression:
    """The expression of a derived output, with the model's parameters in it as numbers."""
    if name in params:
        raise UsageError(
            f"--derive {name}: the model has a parameter of that name. Choose another."
        )
    values = {}
    for used in filter(params.__contains__, expression.names):
        value = params[used]
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise UsageError(
                f"--derive {name} uses the parameter {used}, which is {value!r:.60} and no finite "
                f"number. For an output of that name, write {{{used}:mean}}."
            )
        values[used] = float(value)
    bound = expression.with_values(values)
    exact_divisors = (divisor for divisor in bound.divisors() if not divisor.names)
    if not all(divisor({}) for divisor in exact_divisors) or not (
        bound.names or math.isfinite(bound({}))
    ):
        given = ", ".join(f"{used}={value:g}" for used, value in values.items())
        raise UsageError(
            f"--derive {name}={expression} has no value{given and ' with '}{given}. Look for a "
            "division by 0."
        )
    return bound


def _part(node: ast.expr, names: Mapping[str, str]) -> Part:
    match node:
        case ast.Constant(value=int() | float() as number) if math.isfinite(number):
            return float(number)
        case ast.Name(id=key) if key in names:
            return names[key]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return Operation(
                "-" if isinstance(sign, ast.USub) else "+", (0.0, _part(operand, names))
            )
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
            return Operation(_SIGNS[type(sign)], (_part(left, names), _part(right, names)))
        case ast.Call(func=ast.Name(id=function), args=operands, keywords=[]):
            if function in _OPERATIONS and operands and (len(operands) == 1) == (function == "abs"):
                return Operation(function, tuple(_part(operand, names) for operand in operands))
    raise SyntaxError


def _parts(root: Part) -> list[Part]:
    """Every part of an expression, from left to right."""
    parts = []
    waiting = [root]
    while waiting:
        part = waiting.pop()
        parts.append(part)
        if len(parts) > MOST_PARTS:
            raise ValueError(f"it has over {MOST_PARTS} numbers, names and operations")
        if isinstance(part, Operation):
            waiting += reversed(part.operands)
    return parts
