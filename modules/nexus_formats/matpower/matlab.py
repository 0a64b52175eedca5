"""Works out the little arithmetic that MATPOWER's cases hold. Nothing is handed to an interpreter.

The stock cases write `50/3`, and convert kW and ohms with lines such as
`mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;`.
"""

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

# The columns that a conversion may name, counted from 0.
COLUMNS = {
    table: {name: position for position, name in enumerate(names.split())}
    for table, names in {
        "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV",
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT",
    }.items()
}
SELECTION = r"\w+\.(bus|gen|branch)\(\s*(:|\d+)\s*,\s*(\[[\w\s,]+\]|\w+)\s*\)"

_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf}
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_LONGEST = 300  # characters


class NotArithmeticError(Exception):
    """The text is code of another kind."""


def columns_of(table: str, names: str) -> list[int]:
    """The positions of `PD` or `[PD, QD]`."""
    try:
        return [COLUMNS[table][name] for name in re.findall(r"\w+", names)]
    except KeyError:
        raise NotArithmeticError from None


def worked_out(text: str, scalars: Mapping[str, Any], case: Mapping[str, Any]) -> Any:
    """The value of an expression of numbers, these scalars, and named columns of the case."""
    known = _CONSTANTS | dict(scalars)

    def named(value: Any) -> str:
        known[name := f"_{len(known)}"] = value
        return name

    def selected(match: re.Match[str]) -> str:
        table, row, columns = match.groups()
        values = case[table][:, columns_of(table, columns)]
        return named(values if row == ":" else values[int(row) - 1].item())

    # MATLAB reads a^b^c from the left, and Python from the right.
    if len(text) > _LONGEST or "**" in text or re.search(r"\^[\w.\s+-]*\^", text):
        raise NotArithmeticError
    try:
        text = re.sub(SELECTION, selected, text)
        text = re.sub(r"\w+\.baseMVA\b", lambda _: named(np.asarray(case["baseMVA"]).item()), text)
        with np.errstate(all="ignore"):
            return _value(ast.parse(text.strip().replace("^", "**"), mode="eval").body, known)
    except (SyntaxError, KeyError, IndexError, TypeError, ValueError, OverflowError):
        raise NotArithmeticError from None


def _value(node: ast.expr, known: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=name):
            return known[name]
        case ast.UnaryOp(op=operator, operand=operand):
            return _OPERATORS[type(operator)](_value(operand, known))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            return _FUNCTIONS[name](_value(argument, known))
        case ast.BinOp(left=left, op=operator, right=right):
            first = _value(left, known)
            second = _value(right, known)
            # Any other would be matrix algebra in MATLAB.
            by_a_scalar = np.ndim(second) == 0 and not isinstance(operator, ast.Pow)
            scales = np.ndim(first) == 0 and (np.ndim(second) == 0 or type(operator) is ast.Mult)
            if by_a_scalar or scales:
                return _OPERATORS[type(operator)](first, second)
    raise NotArithmeticError
