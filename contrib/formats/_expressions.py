"""The arithmetic of Equalizer APO's Eval, If and backticks. Python only parses it; nothing in a file is ever run."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from typing import Any

from ._sections import RATE, Unusable

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": abs, "min": min, "max": max, "ln": math.log}
FUNCTIONS |= {name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "sqrt", "exp", "log2", "log10")}
KNOWN = {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0, "sampleRate": float(RATE)}


def evaluate(text: str, variables: dict[str, float]) -> float:
    """The value of the last of the statements, which may assign to `variables`."""

    def value(node: ast.AST) -> float:
        match node:
            case ast.Expr(inner):
                return value(inner)
            case ast.Assign([ast.Name(name)], inner):
                variables[name] = value(inner)
                return variables[name]
            case ast.Constant(int() | float() as constant):
                return float(constant)
            case ast.Name(name) if name in variables:
                return variables[name]
            case ast.Name(name):
                raise Unusable(f"{name[:40]} has no value here")
            case ast.UnaryOp(sign, inner):
                return float(OPERATORS[type(sign)](value(inner)))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return float(OPERATORS[type(sign)](value(left), value(right)))
            case ast.BoolOp(sign, terms):
                return float((all if isinstance(sign, ast.And) else any)(map(value, terms)))
            case ast.Call(ast.Name(name), arguments, []):
                return float(FUNCTIONS[name](*map(value, arguments)))
        raise KeyError(node)

    source = re.sub(r"\^|&&|\|\|", lambda sign: {"^": "**", "&&": " and ", "||": " or "}[sign[0]], text).strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            return [value(statement) for statement in ast.parse(source if len(source) < 500 else "").body][-1]
    except (SyntaxError, LookupError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
        raise Unusable(f"{text.strip()[:40]!r} cannot be worked out") from None
