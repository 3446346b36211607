"""SELECTOR.IN: processes, boundary types, materials, times, solutes and roots."""

from collections.abc import Callable
from dataclasses import dataclass, field

from silf2.errors import CaseError
from silf2.hydrus.findings import Findings
from silf2.hydrus.records import Record, Records

_LENGTHS = {"mm": "mm", "cm": "cm", "m": "m"}
_TIMES = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hour hours",
        "d": "d day days",
        "y": "y yr year years",
    }.items()
    for spelling in spellings.split()
}
_MATERIAL = "thr ths Alfa n Ks l"
_EXTRA_PARAMETERS = {0: "", 1: " thm tha thk Kk", 2: "", 3: "", 4: "", 5: " w2 Alfa2 n2"}
_REACTIONS = "Kd Nu Beta Henry SnkL1 SnkS1 SnkG1 SnkL1' SnkS1' SnkG1' SnkL0 SnkS0 SnkG0 Alfa"
_REFUSED_PROCESSES = {
    "lWDep": "temperature dependence of the soil's hydraulic properties",
    "lSnow": "snow",
    "lHP1": "geochemistry with HP1",
    "lMeteo": "meteorological input",
    "lVapor": "vapor flow",
    "lIrrig": "triggered irrigation",
}
_SKIPPED_PROCESSES = {
    "lTemp": "Heat transport (lTemp) is skipped; neither the flow nor a solute depends on it.",
    "lInverse": "The inverse problem (lInverse) is skipped. The case has the initial estimates in "
    "SELECTOR.IN, not the fitted parameters.",
    "lPart": "Particle tracking (lPart) is skipped; it does not change the solution.",
    "lCosmic": "Cosmic-ray neutron counts (lCosmic) are skipped; they do not change the solution.",
}
_REFUSED_TRANSPORT = {
    "iBacter": "kinetic attachment and detachment of particles",
    "iNonEqul": "non-equilibrium transport: kinetic sorption or immobile water",
    "lDualNEq": "kinetic sorption together with immobile water",
    "lWatDep": "water content dependence of reaction rates",
    "lFumigant": "fumigant transport",
    "lPFAS": "sorption to the air-water interface",
    "lSurfact": "surfactant effects on the flow",
    "lCFTr": "colloid-facilitated transport",
}
TABLE_MODEL = 10


@dataclass
class Species:
    """One solute's parameters."""

    diffusion: float
    reactions: list[Record]  # by material
    top: float = 0.0
    bottom: float = 0.0
    max_uptake: float = 0.0


@dataclass
class Selector:
    """The content of SELECTOR.IN. Single values are in ``options``, by HYDRUS's names."""

    heading: str = ""
    length: str = "cm"
    time: str = "d"
    mass: str = ""
    options: Record = field(default_factory=Record)
    materials: list[Record] = field(default_factory=list)
    print_times: list[float] = field(default_factory=list)
    root_depths: list[Record] = field(default_factory=list)
    transport: list[Record] = field(default_factory=list)  # by material
    species: list[Species] = field(default_factory=list)
    optimal_heads: list[float] = field(default_factory=list)  # by material

    def __getitem__(self, name: str) -> float:
        """Return an option; one that this file's version lacks is off."""
        return self.options.get(name, 0.0)

    @property
    def centimetre(self) -> float:
        """One centimetre in the project's unit."""
        return {"mm": 10.0, "cm": 1.0, "m": 0.01}[self.length]

    @property
    def day(self) -> float:
        """One day in the project's unit."""
        return {"s": 86400.0, "min": 1440.0, "h": 24.0, "d": 1.0, "y": 1 / 365}[self.time]


def read_selector(file: Records, findings: Findings, *, profile_solutes: int) -> Selector:
    """Read every block that the options call for, and record the unsupported options."""
    return _Reader(file, findings, profile_solutes).read()


class _Reader:
    def __init__(self, file: Records, findings: Findings, profile_solutes: int) -> None:
        self.file = file
        self.findings = findings
        self.profile_solutes = profile_solutes
        self.selector = Selector()

    def read(self) -> Selector:
        self._block("A", self._basics)
        self._block("B", self._flow)
        self._block("C", self._times)
        for flag, letter, reader in (
            ("lRoot", "D", self._growth),
            ("lTemp", "E", self._heat),
            ("lChem", "F", self._solutes),
            ("lSink", "G", self._uptake),
        ):
            if self.selector[flag]:
                self._block(letter, reader)
        return self.selector

    def _block(self, letter: str, reader: Callable[[], None]) -> None:
        start = self.file.line
        try:
            if skipped := self.file.block(letter):
                self.findings.note(
                    f"Lines {skipped[0]} to {skipped[-1]} of {self.file.path.name} are skipped; "
                    "no option of the project calls for them."
                )
            reader()
        except CaseError as error:
            # An unsupported option may bring lines of its own. Later blocks may hold more of them.
            if not self.findings.unsupported:
                raise
            self.findings.unread.append(str(error))
            self.file.line = start

    def _read(self, names: str, optional: str = "") -> Record:
        record = self.file.read(names, optional=optional)
        self.selector.options.update(record)
        return record

    def _refuse(self, options: dict[str, str]) -> None:
        for name, meaning in options.items():
            if self.selector[name]:
                self.findings.refuse(f"{meaning} ({name})")

    def _by_material(self, names: str) -> list[Record]:
        count = int(self.selector["NMat"])
        return [self.file.read(names, label=index == 0) for index in range(count)]

    def _unit(self, known: dict[str, str], what: str) -> str:
        word = self.file.text(f"the unit of {what}").lower()
        listed = ", ".join(dict.fromkeys(known.values()))
        self.file.require(word in known, f'the unit of {what} is "{word[:20]}", none of {listed}')
        return known[word]

    def _basics(self) -> None:
        file, selector = self.file, self.selector
        file.text("the heading")
        selector.heading = file.text("the heading")
        file.label("the units")
        selector.length = self._unit(_LENGTHS, "length")
        selector.time = self._unit(_TIMES, "time")
        selector.mass = file.text("the unit of mass")
        self._read(
            "lWat? lChem? lTemp? lSink? lRoot? lShort? lWDep? lScreen? AtmInf? lEquil?", "lInverse?"
        )
        if file.version == 3:
            self._read("lSnow?", "lHP1? lMeteo? lVapor?")
        elif file.version > 3:
            self._read("lSnow? lHP1? lMeteo? lVapor?", "lActiveU? lFluxes? lIrrig? lPart? lCosmic?")
        self._refuse(_REFUSED_PROCESSES)
        if selector["lActiveU"] and selector["lChem"] and selector["lSink"]:
            self.findings.refuse("active solute uptake by roots (lActiveU)")
        if selector["lTemp"] and not selector["lWat"] and not selector["lChem"]:
            self.findings.refuse("heat transport as the only process (lTemp)")
        for name, note in _SKIPPED_PROCESSES.items():
            if selector[name]:
                self.findings.note(note)
        self._read("NMat# NLay# CosAlpha")
        file.require(selector["NMat"] >= 1, "NMat must be at least 1")
        if abs(selector["CosAlpha"]) > 1:
            self.findings.refuse("gravity stronger than the Earth's (CosAlpha beyond 1)")

    def _flow(self) -> None:
        file, selector = self.file, self.selector
        self._read("MaxIt# TolTh TolH")
        self._read("TopInf? WLayer? KodTop# InitCond?")
        self._read("BotInf? qGWLF? FreeD? SeepF? KodBot#", "DrainF? hSeep")
        self._refuse(
            {
                "qGWLF": "deep drainage that depends on the groundwater level",
                "DrainF": "horizontal drains",
            }
        )
        special = any(selector[name] for name in ("BotInf", "qGWLF", "FreeD", "SeepF", "DrainF"))
        constant_top = not selector["TopInf"] and selector["KodTop"] == -1
        if constant_top or (not special and selector["KodBot"] == -1):
            self._read("rTop rBot rRoot")
        if not (self.findings.unsupported and file.seek(r"^\s*(hTab1|ha\s+hb)")):
            for _ in range(int(selector["qGWLF"] + 3 * selector["DrainF"])):
                file.read("drain")
        self._read("hTab1 hTabN")
        model = self._read("iModel# iHyst#").whole("iModel")
        if model in (6, 7):
            self.findings.refuse(f"dual porosity (iModel = {model})")
        elif model in (8, 9):
            self.findings.refuse(f"dual permeability (iModel = {model})")
        elif model not in (*_EXTRA_PARAMETERS, TABLE_MODEL):
            self.findings.refuse(f"an unknown hydraulic model (iModel = {model})")
        if selector["iHyst"]:
            self.findings.refuse(f"hysteresis (iHyst = {selector['iHyst']:g})")
            self._read("Kappa#")
        names = "thr ths Ks" if model == TABLE_MODEL else _MATERIAL
        names += "" if selector["iHyst"] else _EXTRA_PARAMETERS.get(model, "")
        for index in range(int(selector["NMat"])):
            material = file.read(names, label=index == 0)
            file.require(
                0 <= material["thr"] < material["ths"] <= 1, "0 <= thr < ths <= 1 must hold"
            )
            for name in ("Alfa", "Ks", "n", "Alfa2", "Kk"):
                file.require(material.get(name, 1) > 0, f"{name} must be positive")
            if model not in (2, 4):
                file.require(material.get("n", 2) > 1, "van Genuchten's n must be above 1")
            selector.materials.append(material)

    def _times(self) -> None:
        count = self._read("dt dtMin dtMax dMul dMul2 ItMin# ItMax# MPL#").whole("MPL")
        times = self._read("tInit tMax")
        self.file.require(times["tMax"] > times["tInit"], "tMax must be later than tInit")
        if self.file.version > 2:
            self._read("lPrintD? nPrintSteps# tPrintInterval")
        self.file.label("the print times")
        self.selector.print_times = self.file.numbers(count, "print time")
        if count == 0 and self.file.at_values():
            self.file.tokens("the print times")

    def _growth(self) -> None:
        file, selector = self.file, self.selector
        selector.options["iRootIn"] = 2
        if file.version >= 4:
            self._read("iRootIn#")
            file.require(selector["iRootIn"] in (0, 1, 2), "iRootIn must be 0, 1 or 2")
        if selector["iRootIn"] == 1:
            count = self._read("nGrowth#").whole("nGrowth")
            file.require(count >= 1, "nGrowth must be at least 1")
            for index in range(count):
                row = file.read("Time RootDepth", label=index == 0)
                rising = not index or row["Time"] > selector.root_depths[-1]["Time"]
                file.require(rising, "the times of the root depths must rise")
                selector.root_depths.append(row)
        elif selector["iRootIn"] == 2:
            growth = self._read("iRFak# tRMin tRMed tRHarv xRMin xRMed xRMax", "tRPeriod")
            file.require(growth["tRHarv"] > growth["tRMin"], "harvest must come after tRMin")
            file.require(growth["xRMax"] > 0, "xRMax must be positive")
            file.require(
                growth["iRFak"] == 1 or (growth["tRMed"] > growth["tRMin"] and growth["xRMed"] > 0),
                "tRMed must be later than tRMin, and xRMed positive",
            )

    def _heat(self) -> None:
        if not self.file.seek(r"^\s*\*\*\*"):
            self._by_material("Qn")
            self.file.read("tAmpl")
            self.file.read("kTopT")

    def _solutes(self) -> None:
        file, selector = self.file, self.selector
        count = self._read(
            "Epsi lUpW? lArtD? lTDep? cTolA cTolR MaxItC# PeCr NS# lTort?", "iBacter# lFiltr?"
        ).whole("NS")
        file.require(1 <= count <= 100, "the number of solutes must be from 1 to 100")
        temperature = "temperature dependence of transport and reactions (lTDep)"
        if selector["lTDep"]:
            self.findings.refuse(temperature)
        if file.version >= 4:
            self._read(
                "iNonEqul# lWatDep? lDualNEq? lInitM? lInitEq?",
                "lMoldrup? lHP1BC? lFumigant? lPFAS? lSurfact? lCFTr?",
            )
        self._refuse(_REFUSED_TRANSPORT)
        selector.transport = self._by_material("Bulk.d DisperL Frac ThImob")
        if any(material["ThImob"] > 0 for material in selector.transport):
            self.findings.refuse("mobile and immobile water, or dual porosity (ThImob above 0)")
        for _ in range(count):
            diffusion = file.read("DifW DifG")["DifW"]
            selector.species.append(Species(diffusion, self._by_material(_REACTIONS)))
            self._check_reactions(selector.species[-1])
        if selector["lTDep"]:
            file.label("the temperature dependence")
            energies = [file.read(names) for _ in range(count) for names in ("DifW", _REACTIONS)]
            if not any(any(record.values()) for record in energies):
                self.findings.unsupported.remove(temperature)
                self.findings.note("lTDep is skipped, since every activation energy is zero.")
        if self.findings.unsupported:
            file.seek(r"^\s*kTop(Sol|Ch)")
        file.label("kTopSolute")
        values = file.numbers(2 * count + 2, "solute boundary value")
        selector.options.update(kTopSolute=values[0], kBotSolute=values[count + 1])
        for index, species in enumerate(selector.species):
            species.top, species.bottom = values[1 + index], values[count + 2 + index]
        if values[0] == -2:
            self.findings.refuse("volatilization through a stagnant air layer (kTopSolute = -2)")
            file.read("dSurf cAtm")
        elif values[0] not in (-1, 0, 1):
            self.findings.refuse(f"a special solute boundary (kTopSolute = {values[0]:g})")
        self._read("tPulse")

    def _check_reactions(self, species: Species) -> None:
        if self.selector["iBacter"]:
            return  # the columns then hold other parameters
        refuse = self.findings.refuse
        for material, reaction in zip(self.selector.transport, species.reactions):
            sorption = {
                "non-linear Langmuir sorption (Nu is not 0)": abs(reaction["Nu"]) > 1e-12,
                "non-linear Freundlich sorption (Beta is not 1)": abs(reaction["Beta"] - 1) > 1e-3,
                "kinetic, non-equilibrium sorption (Frac below 1)": material["Frac"] < 1,
            }
            for option in (option for option, used in sorption.items() if used):
                if reaction["Kd"]:
                    refuse(option)
                else:
                    self.findings.note(f"Where Kd is 0, {option} has no effect and is skipped.")
            if reaction["Henry"]:
                refuse("a volatile solute in the gas phase (Henry is not 0)")
            if reaction["SnkL0"]:
                refuse("zero-order production in the water (SnkL0 is not 0)")

    def _uptake(self) -> None:
        file, selector = self.file, self.selector
        file.label("the uptake model")
        tokens = file.tokens("the uptake model")
        model = file.value(tokens[0], "iMoSink#")
        file.require(model in (0, 1), "iMoSink must be 0 (Feddes) or 1 (S-shaped)")
        # Without solute transport, HYDRUS still expects a cRootMax for each solute of PROFILE.DAT.
        count = len(selector.species) if selector["lChem"] else self.profile_solutes
        has_index = file.version > 2
        if not selector["lChem"]:
            count = max(0, min(count, len(tokens) - 1 - has_index))
        file.require(len(tokens) > count + has_index, "the line ends before cRootMax or OmegaC")
        for species, token in zip(selector.species, tokens[1:]):
            species.max_uptake = file.value(token, "cRootMax")
        index = file.value(tokens[1 + count], "OmegaC") if has_index else 1.0
        selector.options.update(iMoSink=model, OmegaC=index)
        if model == 0:
            self._read("P0 P2H P2L P3 r2H r2L")
            file.label("POptm")
            selector.optimal_heads = file.numbers(int(selector["NMat"]), "POptm")
        else:
            self._read("h50 P3")
        if selector["lChem"] and file.read("lSolRed?")["lSolRed"]:
            self.findings.refuse("root water uptake reduced by salinity stress (Solute Reduction)")
