"""The arithmetic of a test's file: `size - first`, `bid + 0.40`, `first != second`. It is exact."""

import ast
import operator
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

Values = Mapping[str, Decimal]

_LONGEST = 200
_LARGEST = 10**9
_OPERATORS: dict[type, Callable[[Decimal, Decimal], Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.FloorDiv: operator.floordiv,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip


def evaluate(text: str, values: Values) -> Decimal:
    """A comparison gives 1 or 0. Raises ValueError, with the cause."""
    text = text.strip()

    def value_of(node: ast.expr) -> Decimal:
        match node:
            case ast.Name(name):
                if name not in values:
                    raise ValueError(f"{name} is not drawn, or is drawn later")
                return values[name]
            case ast.Constant(int() | float()):
                return Decimal(text[node.col_offset : node.end_col_offset])
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return Decimal(_OPERATORS[type(sign)](value_of(left), value_of(right)))
            case ast.Compare(left, [relation], [right]) if type(relation) in _OPERATORS:
                return Decimal(_OPERATORS[type(relation)](value_of(left), value_of(right)))
        raise _unreadable(text)

    try:
        value = value_of(_parse(text))
    except ArithmeticError:
        raise ValueError(f"{text!r} cannot be worked out") from None
    if abs(value) > _LARGEST:
        raise ValueError(f"{text!r} is too large")
    return value


def names_in(text: str) -> set[str]:
    return {node.id for node in ast.walk(_parse(text.strip())) if isinstance(node, ast.Name)}


@lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr:
    if len(text) > _LONGEST:
        raise _unreadable(text)
    try:
        return ast.parse(text, mode="eval").body
    except SyntaxError:
        raise _unreadable(text) from None


def _unreadable(text: str) -> ValueError:
    return ValueError(f"{text[:40]!r} should be made of numbers, drawn names, + - * // and one comparison")
