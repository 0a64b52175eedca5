"""Reads and writes MATPOWER cases, as .m text and as .mat. A .m file is parsed, and never run."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from nexus import InputError
from nexus.files import atomically
from nexus_kit.tables import check_file, read_text

Case = dict[str, Any]

_TEXT = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_COMMENT = re.compile(rf"({_TEXT})|(?s:^[ \t]*%\{{[ \t]*$.*?^[ \t]*%\}}[ \t]*$)|[%#].*", re.M)
_IDLE = re.compile(r"(?:[\s;]+|function\b.*|(?:end|return|define_constants)\b)*+")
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
    case = {}
    position = 0
    while (position := _skip(text, position)) < len(text):
        place = f"{path} line {text.count(chr(10), 0, position) + 1}"
        if not (match := _ASSIGNMENT.match(text, position)):
            raise InputError(
                f"{place}: holds code, which may change the data and is never run here: "
                f"{text[position:].partition(chr(10))[0][:60]!r}. "
                "Load it in MATPOWER, and write it with savecase."
            )
        case[match[1]] = _value(match[2], f"{place}: {match[1]}")
        position = match.end()
    return case


def _skip(text: str, position: int) -> int:
    match = _IDLE.match(text, position)
    return match.end() if match else position


def _value(text: str, place: str) -> Any:
    text = re.sub(r"\.\.\..*\n", " ", text) if text[0] == "[" else text
    if text[0] in "'\"":
        return text[1:-1]
    if text[0] == "{":
        rows = (
            re.findall(_TEXT, row) for row in re.findall(rf"(?:{_TEXT}|[^;\n'\"])+", text[1:-1])
        )
        return [[cell[1:-1].replace("''", "'") for cell in row] for row in rows if row]
    cells = [row.replace(",", " ").split() for row in re.split(r"[;\n]", text.strip("[] "))]
    try:
        return np.array([row for row in cells if row], float)
    except ValueError:
        raise InputError(
            f"{place} is not a table of plain numbers, with rows of equal length"
        ) from None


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
