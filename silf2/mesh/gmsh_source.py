"""Turn a .geo or .msh file, however it was saved, into a file that gmsh reads as meant."""

import difflib
import math
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from silf2.errors import CaseError
from silf2.readers.text import read_text

_HEADER = re.compile(r"\$MeshFormat\s+(\S+)\s+([01])\s")
_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_FILE_NAME = re.compile(r'\b(Include|Merge|ShapeFromFile)(\s*\(?\s*)"([^"\n]+)"')
_PARTS = ("Nodes", "Elements")


def prepare_msh(path: Path, folder: Path) -> dict[str, Any]:
    """Copy a mesh into `folder`, and describe the copy for the worker.

    gmsh runs as a script any file that it does not recognise, and a NAME.msh.opt that lies beside
    a mesh. Checking the header and reading a copy keep a .msh mere data.
    """
    copy = folder / "mesh.msh"
    with path.open("rb") as stream:
        header = _HEADER.match(stream.read(80).decode("latin-1"))
    if header and header[2] == "1":
        shutil.copyfile(path, copy)
    else:
        text = read_text(path, limit=path.stat().st_size + 1).lstrip()
        start = text.find("$MeshFormat") if text.startswith("$Comments") else 0
        header = _HEADER.match(text, max(start, 0))
        if header is None:
            raise CaseError(
                "it is not a gmsh mesh, which begins with $MeshFormat. Export it from gmsh in "
                "format 4.1 or 2.2; a geometry script needs the ending .geo"
            )
        if header[2] == "1":
            raise CaseError("it is a binary mesh that was saved as text. Export it again")
        copy.write_text(text[header.start() :] + "\n", encoding="utf-8")
    if header[1] not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise CaseError(f"it is in format {header[1]}. Export it from gmsh in format 4.1 or 2.2")
    content = copy.read_bytes()
    for part in _PARTS:
        if not re.search(rb"\$End(Parametric)?" + part.encode(), content):
            raise CaseError(
                f"it has no $End{part}, so it was cut short or saved before meshing. "
                "Export it again"
            )
    return {"file": str(copy), "format": header[1][0]}


def prepare_geo(path: Path, parameters: Mapping[str, float], folder: Path) -> dict[str, Any]:
    """Describe a script for the worker: in place if gmsh can read it, or else as a clean copy."""
    scripts = _scripts(path, {})
    code = "\n".join(_without_comments(text) for text in scripts.values())
    _check_parameters(parameters, code)
    copies: dict[Path, Path] = {}
    if any(script.read_bytes() != text.encode() for script, text in scripts.items()):
        copies = {script: folder / f"script{i}.geo" for i, script in enumerate(scripts)}
        for script, text in scripts.items():
            copies[script].write_text(_relocated(text, script.parent, copies), encoding="utf-8")
    labels = dict(re.findall(r'(\w+)\s*=\s*DefineNumber\s*\[[^\]]*?\bName\s*"([^"]+)"', code))
    return {
        "file": str(copies.get(path, path)),
        "format": "geo",
        "originals": {str(copy): str(script) for script, copy in copies.items()},
        "parameters": {name: float(value) for name, value in parameters.items()},
        "labels": {name: labels[name] for name in parameters if name in labels},
        "declared": _declared(code),
        "structured": bool(re.search(r"\b(Transfinite|Layers)\b", code)),
    }


def _scripts(path: Path, found: dict[Path, str]) -> dict[Path, str]:
    """The text of a script and of those that it includes by a literal name."""
    # gmsh silently skips the commands on a last line that has no line ending.
    found[path] = read_text(path).removesuffix("\n") + "\n"
    for _, _, name in _FILE_NAME.findall(_without_comments(found[path])):
        other = (path.parent / name).resolve()
        if other == path:
            raise CaseError(f"{path.name} includes itself. Remove that line")
        if other not in found and other.suffix.lower() == ".geo" and other.is_file():
            _scripts(other, found)
    return found


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or " ", text)


def _relocated(text: str, home: Path, copies: Mapping[Path, Path]) -> str:
    """The script with the files that it names made absolute, on the same lines."""

    def absolute(match: re.Match[str]) -> str:
        target = (home / match[3]).resolve()
        return f'{match[1]}{match[2]}"{copies.get(target, target)}"'

    return re.sub(
        r"\bCurrentDir(ectory)?\b", lambda _: f'"{home}/"', _FILE_NAME.sub(absolute, text)
    )


def _declared(code: str) -> list[str]:
    """The variables that the script lets its caller set."""
    code = re.sub(r'"[^"\n]*"', "", code)
    names = re.findall(r"\bExists\s*\(\s*(\w+)", code)
    names += re.findall(r"(\w+)\s*=\s*DefineNumber\b", code)
    for block in re.findall(r"\bDefineConstant\s*\[(.*?)\]\s*;", code, re.DOTALL):
        names += re.findall(r"(\w+)\s*=(?!=)", block)
    return sorted(set(names))


def _check_parameters(parameters: Mapping[str, float], code: str) -> None:
    words = set(re.findall(r"\w+", re.sub(r'"[^"\n]*"', "", code)))
    declared = _declared(code)
    for name, value in parameters.items():
        if not math.isfinite(value):
            raise CaseError(f"domain.parameters.{name} is {value}. Give a finite number")
        if name not in words:
            close = difflib.get_close_matches(name, declared, n=1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise CaseError(
                f"domain.parameters.{name} is not used in it. {hint}"
                f"Its parameters are: {', '.join(declared) or 'none'}"
            )
