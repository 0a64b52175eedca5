"""Reads and writes MATPOWER cases, as .m text and as .mat. A .m file is parsed, and never run."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from nexus import InputError
from nexus.files import atomically
from nexus_formats.matpower.matlab import SELECTION, NotArithmeticError, columns_of, worked_out
from nexus_kit.tables import check_file, read_text

Case = dict[str, Any]

_TEXT = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_COMMENT = re.compile(rf"({_TEXT})|(?s:^[ \t]*%\{{[ \t]*$.*?^[ \t]*%\}}[ \t]*$)|[%#].*", re.M)
_COLUMN_NAMES = r"\[[\w\s,.]+\]\s*=\s*idx_(?:bus|brch|gen|cost)\b"
_IDLE = re.compile(rf"(?:[\s;]+|function\b.*|(?:end|return|define_constants)\b|{_COLUMN_NAMES})*+")
_SCALAR = re.compile(r"([A-Za-z]\w*)\s*=([^;\n]+)")
_CONVERSION = re.compile(rf"{SELECTION}\s*=([^;\n]+)")
# With no `else` and no block inside it.
_SWITCH = re.compile(
    r"if\s+(\w+)\s*\n(?:(?!\b(?:if|else|elseif|for|while|switch)\b)[\s\S])*?^end\b", re.M
)
_ASSIGNMENT = re.compile(
    rf"\w+\.([\w.]+)\s*=\s*(\[[^\]]*\]|\{{(?:{_TEXT}|[^'\"}}])*+\}}|{_TEXT}|[^;\n]+)"
)


def read_case(path: Path) -> Case:
    """A case's fields by name, from a .m or a .mat file. Nothing is executed."""
    case = _read_mat(path) if path.suffix.lower() == ".mat" else _read_m(path)
    if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in case]:
        raise InputError(
            f"{path}: not a MATPOWER case of version 2, as it has no {', '.join(missing)}"
        )
    return case


def _read_m(path: Path) -> Case:
    source = read_text(path).replace("\r\n", "\n")
    text = _COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), source)
    case: Case = {}
    scalars: dict[str, Any] = {}
    position = 0
    while (position := _skip(text, position)) < len(text):
        place = f"{path} line {text.count(chr(10), 0, position) + 1}"
        try:
            position = _read_statement(text, position, case, scalars, place)
        except NotArithmeticError:
            raise InputError(
                f"{place}: holds code, which may change the data and is never run here: "
                f"{text[position:].partition(chr(10))[0][:60]!r}. "
                "Load it in MATPOWER, and write it with savecase."
            ) from None
    return case


def _read_statement(
    text: str, position: int, case: Case, scalars: dict[str, Any], place: str
) -> int:
    """Enter it in `case` or in `scalars`, and give the position of its end."""
    if match := _ASSIGNMENT.match(text, position):
        case[match[1]] = _value(match[2], f"{place}: {match[1]}", scalars)
    elif match := _SCALAR.match(text, position):
        scalars[match[1]] = worked_out(match[2], scalars, case)
    elif match := _CONVERSION.match(text, position):
        table, rows, columns, expression = match.groups()
        values = worked_out(expression, scalars, case)
        try:
            chosen = slice(None) if rows == ":" else int(rows) - 1
            case[table][chosen, columns_of(table, columns)] = values
        except (KeyError, IndexError, TypeError, ValueError):
            raise NotArithmeticError from None
    elif not (match := _SWITCH.match(text, position)) or np.any(scalars.get(match[1], True)):
        raise NotArithmeticError  # only a block that is switched off can be passed over
    return match.end()


def _skip(text: str, position: int) -> int:
    match = _IDLE.match(text, position)
    return match.end() if match else position


def _value(text: str, place: str, scalars: dict[str, Any]) -> Any:
    if text[0] in "'\"":
        return text[1:-1]
    if text[0] == "{":
        rows = re.findall(rf"(?:{_TEXT}|[^;\n'\"])+", text[1:-1])
        texts = [re.findall(_TEXT, row) for row in rows]
        return [[cell[1:-1].replace("''", "'") for cell in row] for row in texts if row]
    cells = [[text]]
    if text[0] == "[":
        rows = re.split(r"[;\n]", re.sub(r"\.\.\..*\n", " ", text).strip("[] "))
        cells = [row.replace(",", " ").split() for row in rows]
    try:
        return np.array([[_number(cell, scalars) for cell in row] for row in cells if row], float)
    except (ValueError, NotArithmeticError):
        raise InputError(
            f"{place} is not a table of plain numbers, with rows of equal length"
        ) from None


def _number(cell: str, scalars: dict[str, Any]) -> float:
    try:
        return float(cell)
    except ValueError:
        return worked_out(cell, scalars, {})


def _read_mat(path: Path) -> Case:
    check_file(path)
    try:
        content = io.loadmat(path, simplify_cells=True)
    except NotImplementedError:
        raise InputError(f"{path}: is in MATLAB's format 7.3. Save it with -v7.") from None
    except Exception as error:  # SciPy reports a damaged file in many ways
        raise InputError(
            f"{path}: not a readable .mat file ({type(error).__name__}: {error})"
        ) from None
    return next(
        (value for value in content.values() if isinstance(value, dict) and "bus" in value), content
    )


def write_case(case: Case, path: Path) -> None:
    """Write a case as a .m or a .mat file, by the path's suffix."""
    with atomically(path) as partial:
        if path.suffix.lower() == ".mat":
            cells = {
                name: np.array(value, dtype=object)
                for name, value in case.items()
                if isinstance(value, list)
            }
            with partial.open("wb") as stream:
                io.savemat(stream, {"mpc": case | cells}, do_compression=True)
        else:
            name = re.sub(r"\W|^(?=[\d_])", "x", path.stem, flags=re.ASCII)
            lines = [
                f"function mpc = {name}",
                *(f"mpc.{key} = {_literal(value)};" for key, value in case.items()),
            ]
            partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return "'" + re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", value).replace("'", "''") + "'"
    if isinstance(value, list | np.ndarray):
        rows = "".join("\t" + "\t".join(map(_literal, row)) + ";\n" for row in value)
        return f"{{\n{rows}}}" if isinstance(value, list) else f"[\n{rows}]"
    return f"{value:.12g}"
