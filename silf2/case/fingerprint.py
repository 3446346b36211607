"""Hashes that tell whether a stopped run may continue under a case."""

import hashlib
import json
from typing import TYPE_CHECKING, Any

from silf2.case.files import plain
from silf2.errors import CaseError
from silf2.schema.computed import function_digest
from silf2.soils import MODELS, Soil, TableSoil

if TYPE_CHECKING:
    from silf2.case.case import Case


def _soil(soil: Soil) -> Any:
    keys = plain(soil)
    if isinstance(soil, TableSoil):
        keys.pop("file", None)
        keys["rows"] = [column.tolist() for column in soil.columns()]
    if type(soil) not in MODELS.values():
        methods = type(soil).saturation, type(soil).relative_conductivity
        keys["code"] = [function_digest(method) for method in methods]
    return keys


def fingerprint(case: "Case", until: float) -> dict[str, str]:
    sections = {
        key: plain(getattr(case, key), lambda value: value.history(until))
        for key in ("units", "domain", "initial", "boundary", "solute", "roots", "source")
    }
    sections["soil"] = [_soil(soil) for soil in case.soil]
    if case.domain.mesh is not None:
        try:
            with case.domain.mesh.open("rb") as file:
                sections["domain"]["mesh"] = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise CaseError(f"domain.mesh: cannot read {case.domain.mesh}: {error}") from None
    time = case.time
    step = None if time.scheme == "adaptive" else time.step
    nu = time.nu if time.scheme == "silf2" else None
    sections["time"] = [time.start, case.origin_date, plain(time.scheme), step, nu]
    return {
        key: hashlib.sha256(json.dumps(item, sort_keys=True, default=str).encode()).hexdigest()[:16]
        for key, item in sections.items()
    }
