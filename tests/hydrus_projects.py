"""Write small HYDRUS-1D projects in the layout of any file version."""

from pathlib import Path

LOAM = "0.078 0.43 0.036 1.56 25 0.5"
SAND = "0.045 0.41 0.145 2.68 700 0.5"
REACTIONS = "Kd Nu Beta Henry SnkL1 SnkS1 SnkG1 SnkL1p SnkS1p SnkG1p SnkL0 SnkS0 SnkG0 Alfa"
DEFAULTS = {
    **{"lWat": True, "lEquil": True, "lTort": True, "CosAlpha": 1, "KodTop": -1, "KodBot": -1},
    **{"tMax": 4, "tPulse": 1000, "kTop": -1, "Frac": 1, "Bulk": 1.5, "DisperL": 2, "Beta": 1},
    **{"P0": -10, "P2H": -200, "P2L": -800, "P3": -8000, "r2H": 0.5, "r2L": 0.1, "OmegaC": 1},
    **{"hCritA": 1e5, "Axz": 1, "Bxz": 1, "Dxz": 1, "h": -100, "Mat": 1, "rExtinct": 0.5},
}


def _lines(names, given, *, label=True):
    """A label and its values. Names that begin with `l` or end in `F` or `Inf` are flags."""

    def text(name):
        value = given.get(name, DEFAULTS.get(name, 0))
        flag = name.startswith("l") or name.endswith(("F", "Inf", "Var"))
        flag |= name in ("WLayer", "InitCond", "FreeD")
        return "ft"[bool(value)] if flag else str(value)

    values = " " + "  ".join(map(text, names.split()))
    return [names, values] if label else [values]


def write_project(
    folder: Path,
    *,
    version=4,
    units=("cm", "days"),
    materials=(LOAM,),
    depths=range(0, 41, 2),
    node=lambda depth: {},
    observed=(),
    prints=(1, 4),
    solutes=(),
    records=(),
    growth=(),
    **options,
) -> Path:
    """Options go by HYDRUS's names. `node` gives a node's values, such as h, Mat, Root and c."""
    options = {"lChem": solutes, "AtmInf": records, "lRoot": growth, **options}
    options |= {"NMat": len(materials), "NLay": 1, "MPL": len(prints), "NS": len(solutes)}
    files = {
        "SELECTOR.IN": _selector(version, units, materials, prints, solutes, growth, options),
        "PROFILE.DAT": _profile(depths, node, observed, len(solutes)),
    }
    if records:
        files["ATMOSPH.IN"] = _atmosphere(version, records, len(solutes), options)
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        first = [f"Pcp_File_Version={version}"] if version else []
        (folder / name).write_text("\n".join([*first, *lines, ""]))
    return folder


def _selector(version, units, materials, prints, solutes, growth, given):
    lines = ["*** BLOCK A: BASIC INFORMATION ***", "Heading", "A test", "LUnit TUnit MUnit"]
    lines += [*units, "mmol"]

    def add(names, when=True):
        lines.extend(_lines(names, given) if when else [])

    add("lWat lChem lTemp lSink lRoot lShort lWDep lScreen AtmInf lEquil lInverse")
    add("lSnow lHP1 lMeteo lVapor lActiveU lFluxes lIrrig lPart lCosmic lDummy", version >= 3)
    add("NMat NLay CosAlpha")
    lines.append("*** BLOCK B: WATER FLOW INFORMATION ***")
    add("MaxIt TolTh TolH")
    add("TopInf WLayer KodTop InitCond")
    add("BotInf qGWLF FreeD SeepF KodBot DrainF" + " hSeep" * (version >= 4))
    special = any(given.get(name) for name in ("BotInf", "qGWLF", "FreeD", "SeepF", "DrainF"))
    top = not given.get("TopInf") and given.get("KodTop", -1) == -1
    add("rTop rBot rRoot", top or (not special and given.get("KodBot", -1) == -1))
    add("GWL0L Aqh Bqh", given.get("qGWLF"))
    for names in ("iPosDr", "zBotDr rSpacing Entres", "KhTop"):
        add(names, given.get("DrainF"))
    add("hTab1 hTabN")
    add("Model Hysteresis")
    add("Kappa", given.get("Hysteresis"))
    lines += ["thr ths Alfa n Ks l", *materials, "*** BLOCK C: TIME INFORMATION ***"]
    add("dt dtMin dtMax DMul DMul2 ItMin ItMax MPL")
    add("tInit tMax")
    add("lPrintD nPrintSteps tPrintInterval lEnter", version >= 3)
    lines += ["TPrint(1),TPrint(2),...,TPrint(MPL)", *map(str, prints)]
    if growth:
        lines += ["*** BLOCK D: ROOT GROWTH INFORMATION ***", *growth]
    if given.get("lTemp"):
        lines += [
            "*** BLOCK E: HEAT TRANSPORT INFORMATION ***",
            "Qn",
            *["0.6 " * 9] * len(materials),
        ]
        add("tAmpl tPeriod Campbell MeltConst")
        add("kTopT TTop kBotT TBot")
    if solutes:
        lines.append("*** BLOCK F: SOLUTE TRANSPORT INFORMATION ***")
        add("Epsi lUpW lArtD lTDep cTolA cTolR MaxItC PeCr NS lTort" + " iBacter" * (version >= 3))
        add(
            "iNonEqul lWatDep lDualNEq lInitM lInitEq lMoldrup lHP1BC lFumigant lPFAS", version >= 4
        )
        add("Bulk DisperL Frac ThImob")
        lines += lines[-1:] * (len(materials) - 1)
        for solute in solutes:
            lines += [*_lines("DifW DifG", solute), REACTIONS]
            for values in solute.get("by_material", [solute] * len(materials)):
                lines += _lines(REACTIONS, values, label=False)
        sides = [
            [given.get(f"k{side}", DEFAULTS.get(f"k{side}", 0)), *(s.get(side, 0) for s in solutes)]
            for side in ("Top", "Bot")
        ]
        lines += ["kTopSolute SolTop kBotSolute SolBot", " ".join(map(str, sides[0] + sides[1]))]
        add("dSurf cAtm", given.get("kTop") == -2)
        add("tPulse")
    if given.get("lSink"):
        lines.append("*** BLOCK G: ROOT WATER UPTAKE INFORMATION ***")
        add("iMoSink" + " cRootMax" * len(solutes) + " OmegaC" * (version >= 3))
        add("h50 Exponent" if given.get("iMoSink") else "P0 P2H P2L P3 r2H r2L")
        if not given.get("iMoSink"):
            lines += ["POptm", " ".join(map(str, given.get("POptm", [-25] * len(materials))))]
        add("lSolRed", solutes)
    return [*lines, "*** END OF INPUT FILE 'SELECTOR.IN' ***"]


def _profile(depths, node, observed, solutes):
    lines = [
        "2",
        "1 0 1 1",
        f"2 {-depths[-1]} 1 1",
        f"{len(depths)} 1 {solutes} 1 x h Mat Lay Beta",
    ]
    for number, depth in enumerate(depths, 1):
        values = {"n": number, "x": -depth, "Lay": 1, "Temp": 20, **node(depth)}
        names = "n x h Mat Lay Root Axz Bxz Dxz" + (" Temp" + " c" * solutes if solutes else "")
        lines += _lines(names, values, label=False)
    return [*lines, str(len(observed)), " ".join(map(str, observed))]


def _atmosphere(version, records, solutes, given):
    lines = ["*** BLOCK I: ATMOSPHERIC INFORMATION ***", "MaxAL", str(len(records))]
    if version >= 4:
        lines += _lines("DailyVar SinusVar lLAI lBCCycles lInterc lHeadInt", given)
        for flag, name in (("lLAI", "rExtinct"), ("lBCCycles", "nCycles"), ("lInterc", "aInterc")):
            lines += _lines(name, given) if given.get(flag) else []
    names = "tAtm Prec rSoil rRoot hCritA rB hB hT"
    names += " tTop tBot Ampl" * bool(solutes or given.get("lTemp")) + " cTop cBot" * solutes
    names += " RootDepth" * ("RootDepth" in records[0])
    lines += [*_lines("hCritS", given), names]
    for record in records:
        lines += _lines(names, record, label=False)
    return [*lines, "end*** END OF INPUT FILE 'ATMOSPH.IN' ***"]
