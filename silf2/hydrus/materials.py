"""HYDRUS's hydraulic models as the keys of a soil."""

import numpy as np

from silf2.hydrus.draft import Array, Keys
from silf2.hydrus.project import Project
from silf2.hydrus.records import Record
from silf2.hydrus.selector import TABLE_MODEL

_DRIEST = 1e8  # cm; tables reach well beyond oven-dry
_ROWS_A_DECADE = 20


def soil_keys(project: Project, material: int, scaling: tuple[float, float, float]) -> Keys:
    """Return a material's soil, with the factors on head, conductivity and water content in it."""
    selector = project.selector
    given = selector.materials[material]
    head, conductivity, content = scaling
    model = selector["iModel"]
    if model == TABLE_MODEL:
        keys = _measured(given, project.curves[material])
    elif model == 1 and not selector["iHyst"]:
        keys = _modified_van_genuchten(given, selector.centimetre)
    elif model == 2:
        keys = _closed_form(given, "brooks-corey", alpha=given["Alfa"], n=given["n"])
    elif model == 4:
        keys = _closed_form(given, "kosugi", median_head=-given["Alfa"], sigma=given["n"])
    elif model == 5 and not selector["iHyst"]:
        second = {"w2": given["w2"], "alpha2": given["Alfa2"], "n2": given["n2"]}
        keys = _closed_form(given, "durner", alpha=given["Alfa"], n=given["n"], **second)
    else:
        keys = _closed_form(given, "van-genuchten", alpha=given["Alfa"], n=given["n"])
        if model == 3:
            keys["air_entry"] = -2 * selector.centimetre
    for names, factor in (
        (("alpha", "alpha2"), 1 / head),
        (("air_entry", "median_head", "heads"), head),
        (("Ks", "conductivities"), conductivity),
    ):
        keys |= {name: keys[name] * factor for name in names if name in keys}
    for name in ("theta_s", "water_contents"):
        if name in keys and content != 1:
            keys[name] = given["thr"] + content * (keys[name] - given["thr"])
    return keys


def _closed_form(given: Record, model: str, **shape: float) -> Keys:
    contents = {"theta_r": given["thr"], "theta_s": given["ths"]}
    return {"model": model, **contents, **shape, "Ks": given["Ks"], "l": given["l"]}


def _measured(given: Record, rows: list[Record]) -> Keys:
    points = sorted(((-abs(row["h"]), row["theta"], row["K"]) for row in rows), reverse=True)
    if points[0][0] < 0:
        points.insert(0, (0.0, given["ths"], given["Ks"]))
    heads, contents, conductivities = np.array(points).T
    columns = {"heads": heads, "water_contents": contents, "conductivities": conductivities}
    return {"model": "table", **columns}


def _modified_van_genuchten(given: Record, centimetre: float) -> Keys:
    """The model of Vogel and Cislerova (1988), as a table unless a closed form of ours equals it.

    Water content follows van Genuchten's curve from tha to thm, cut off at ths. Conductivity is
    Mualem's, scaled to Kk at the water content thk, and linear in head from there to Ks.
    """
    alpha, n, saturated, Ks = given["Alfa"], given["n"], given["ths"], given["Ks"]
    m = 1 - 1 / n
    low, high = min(given["tha"], given["thr"]), max(given["thm"], saturated)
    knee_content, knee_conductivity = min(given["thk"], saturated), min(given["Kk"], Ks)

    def suction_at(content: float) -> float:
        share = max((content - low) / (high - low), 1e-6)
        return float(np.expm1(min(-np.log(share) / m, 600)) ** (1 / n) / alpha)

    entry, knee = suction_at(saturated), suction_at(knee_content)
    if (low, knee_content, knee_conductivity) == (given["thr"], saturated, Ks):
        keys = _closed_form(given, "van-genuchten", alpha=alpha, n=n)
        return keys | ({"air_entry": -entry} if entry else {})

    def curves(suction: Array) -> tuple[Array, Array]:
        log_power = n * np.log(np.maximum(alpha * suction, 1e-300))
        share = np.exp(-m * np.logaddexp(0, log_power))
        return share, share ** given["l"] * np.expm1(-m * np.logaddexp(0, -log_power)) ** 2

    # The straight part keeps some width, so that a jump in conductivity becomes a short ramp.
    corner = max(knee, entry + 1e-3 / alpha)
    decades = np.clip(np.log10(_DRIEST * centimetre / corner), 1, 20)
    # Rows crowd towards the corner, since the table's smooth curves would round it.
    near = 0.5 ** np.arange(1, 6) / _ROWS_A_DECADE
    ramp = entry + (corner - entry) * np.union1d(np.linspace(0, 1, _ROWS_A_DECADE + 1), 1 - near)
    beyond = np.union1d(np.arange(1, decades * _ROWS_A_DECADE) / _ROWS_A_DECADE, near)
    suction = np.append(ramp, corner * 10**beyond)
    share, mualem = curves(suction)
    conductivities = knee_conductivity * mualem / curves(np.array(knee))[1]
    conductivities[: len(ramp)] = np.interp(
        ramp, ramp[[0, -1]], [Ks, conductivities[len(ramp) - 1]]
    )
    contents = np.minimum(low + (high - low) * share, saturated)
    contents[0] = saturated
    kept = (contents > max(low, 0) + 1e-9) & (conductivities > 1e-60 * Ks)
    return {
        "model": "table",
        "theta_r": max(low, 0.0),
        "heads": -suction[kept],
        "water_contents": contents[kept],
        "conductivities": conductivities[kept],
    }
