"""Linear solvers that fall back rather than fail.

`auto` is a ladder of methods, the cheapest first. Each may spend about what the next would cost.
One that keeps failing is passed over for a while, and for longer each time. Choices rest on
iteration counts and never on the clock, so a run repeats exactly.
"""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from silf2.case import Solver
from silf2.errors import CaseError
from silf2.linalg.matrix import NodalMatrix
from silf2.runtime.backend import PETSc

_BROKEN = PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED
_PACKAGES = ("hypre", "ml", "mumps", "superlu", "superlu_dist", "umfpack", "cholmod", "hpddm")


@dataclass
class _Method:
    """A KSP, made when it is first needed."""

    options: Mapping[str, Any]
    ksp: Any = None
    is_set_up: bool = False


@dataclass
class _Rung:
    method: _Method
    iterations: int
    #: "update" the preconditioner, "reuse" that of an earlier matrix, or "renew" it from nothing
    setup: str = "update"
    patience: int = 3  # failures in a row before a rest; a step's later solves are its harder ones
    rest: int = 0
    next_rest: int = 2
    failures: int = 0

    def note(self, converged: bool) -> None:
        self.failures = 0 if converged else self.failures + 1
        if converged:
            self.next_rest = max(self.next_rest // 2, 2)
        elif self.failures == self.patience:
            self.failures, self.rest = 0, self.next_rest
            self.next_rest = min(4 * self.next_rest, 150)


class LinearSolver:
    """Solves with whatever values its matrix holds. Every call is collective."""

    def __init__(self, matrix: NodalMatrix, settings: Solver, *, symmetric: bool) -> None:
        self.matrix = matrix
        self.solves = self.iterations = 0
        self._subdomain = subdomain = matrix.pattern.subdomain
        self._right, self._solution = matrix.petsc.createVecs()
        self._ladder = _ladder(subdomain, settings, symmetric)
        if settings.petsc:
            _check_packages(settings.petsc)
            try:
                self._create(self._ladder[0].method)
            except PETSc.Error as error:
                raise CaseError(
                    f"PETSc refuses solver.petsc = {dict(settings.petsc)}: "
                    f"{str(error).splitlines()[-1].removeprefix('[0] ')}. Check the spelling "
                    "against PETSc's manual, or remove the key."
                ) from None

    def solve(self, right: np.ndarray, relative: float, absolute: float = 0) -> np.ndarray | None:
        """The local solution for an owned right-hand side, or None if no method finds one.

        The tolerances bound the 2-norm of the residual. For a symmetric matrix that is the
        preconditioned one, which has the solution's unit.
        """
        self.solves += 1
        self.matrix.changed()
        solution = np.empty(self._subdomain.size)
        self._right.placeArray(right)
        self._solution.placeArray(solution[: self._subdomain.owned])
        try:
            for rung in self._ladder:
                if self._try(rung, relative, absolute):
                    return self._subdomain.share(solution)
            return None
        finally:
            self._right.resetArray()
            self._solution.resetArray()

    def _try(self, rung: _Rung, relative: float, absolute: float) -> bool:
        method = rung.method
        if rung.setup == "reuse" and not method.is_set_up:
            return False
        if rung.rest and rung is not self._ladder[-1]:
            rung.rest -= 1
            return False
        if rung.setup == "renew" and method.ksp is not None:
            method.ksp.destroy()
            method.ksp = None
        ksp = method.ksp or self._create(method)
        if rung.iterations:
            ksp.getPC().setReusePreconditioner(rung.setup == "reuse")
            ksp.setTolerances(
                float(method.options.get("ksp_rtol", relative)),
                float(method.options.get("ksp_atol", absolute)),
                max_it=int(method.options.get("ksp_max_it", rung.iterations)),
            )
        try:
            ksp.solve(self._right, self._solution)
            reason = ksp.getConvergedReason()
        except PETSc.Error:
            reason = _BROKEN
        self.iterations += ksp.getIterationNumber()
        method.is_set_up = reason != _BROKEN
        if not method.is_set_up:
            method.ksp = None
            ksp.destroy()
        rung.note(reason > 0)
        return reason > 0

    def _create(self, method: _Method) -> Any:
        prefix = f"silf2_{zlib.crc32(repr(method.options).encode()):x}_"
        if "options_left" not in PETSc.Options():  # a preset names some that only some PCs read
            PETSc.Options()["options_left"] = False
        options = PETSc.Options(prefix)
        for key, value in method.options.items():
            options[key] = value
        ksp = PETSc.KSP().create(self._subdomain.comm)
        ksp.setOptionsPrefix(prefix)
        ksp.setOperators(self.matrix.petsc)
        ksp.setFromOptions()
        method.ksp = ksp
        return ksp


def _ladder(subdomain: Any, settings: Solver, symmetric: bool) -> list[_Rung]:
    nodes, dimension, parallel = subdomain.node_count, subdomain.dimension, subdomain.parallel
    # Dry soil makes honest pivots far smaller than PETSc's default idea of zero.
    pivots = {"pc_factor_zeropivot": 1e-290, "sub_pc_factor_zeropivot": 1e-290}
    krylov: dict[str, Any] = {"ksp_type": "cg" if symmetric else "bcgs", **pivots}
    gmres = {"ksp_type": "gmres", "ksp_pc_side": "right", **pivots}
    if not symmetric:
        krylov["ksp_pc_side"] = "right"
    incomplete = "icc" if symmetric else "ilu"
    blocks = {"pc_type": "bjacobi", "sub_pc_type": incomplete}
    factored = {**krylov, **(blocks if parallel else {"pc_type": incomplete})}
    if dimension == 2 and not symmetric:  # fill is cheap on a plane, and halves the iterations
        factored["sub_pc_factor_levels" if parallel else "pc_factor_levels"] = 1
    multigrid = _Method({**(krylov if symmetric else gmres), **_MULTIGRID})

    packages = [name for name in ("mumps", "superlu_dist") if PETSc.Sys.hasExternalPackage(name)]
    pivoting: dict[str, Any] = {"pc_type": "redundant" if parallel else "lu"}
    if packages:
        pivoting = {"pc_type": "lu", "pc_factor_mat_solver_type": packages[0]}
        pivoting["mat_mumps_icntl_14"] = 100
    lu = {"pc_type": "lu", "pc_factor_mat_ordering_type": "natural" if dimension == 1 else "nd"}
    if parallel or nodes > {1: math.inf, 2: 20_000, 3: 1_000}[dimension]:
        lu = pivoting
    direct = [_Rung(_Method({"ksp_type": "preonly", **pivots, **how}), 0) for how in (lu, pivoting)]

    if settings.linear == "lu" or (settings.linear == "auto" and (dimension == 1 or nodes < 500)):
        ladder = direct
    else:
        small = settings.linear == "auto" and nodes < {2: 20_000, 3: 3_000}.get(dimension, 0)
        budget = int(0.6 * nodes**0.5) if small else 40
        factors = _Method({**(krylov if symmetric else gmres), **lu})
        strong = [_Rung(factors, budget // 5, "reuse", patience=1), _Rung(factors, 10)]
        if not small:  # an update of multigrid keeps its coarse spaces, which cost the most
            strong = [_Rung(multigrid, 30), _Rung(multigrid, 100, "renew")]
            if not symmetric:  # plain aggregates cost half, and do until much soil is saturated
                strong.insert(0, _Rung(_Method({**multigrid.options, _SMOOTHING: 0}), 16))
        ladder = [
            _Rung(_Method({**krylov, "pc_type": "jacobi"}), 16 if symmetric else 8, patience=1),
            _Rung(_Method(factored), budget if symmetric else budget // 2),
            *strong,
            _Rung(_Method({**gmres, "pc_type": "asm", "sub_pc_factor_levels": 1}), 600),
        ]
        if nodes < {1: math.inf, 2: 2e6, 3: 2e5}[dimension] * subdomain.comm.size:
            ladder += direct
    if settings.petsc:
        base = {"ksp_type": "preonly", **lu} if settings.linear == "lu" else factored
        chosen = {key.lstrip("-"): value for key, value in settings.petsc.items()}
        if "pc_type" in chosen:
            base = {"ksp_type": "gmres", "ksp_pc_side": "left"}
        ladder = [_Rung(_Method({**pivots, **base, **chosen}), 2000), *ladder]
    return ladder


_SMOOTHING = "pc_gamg_agg_nsmooths"
_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.01,
    "pc_gamg_reuse_interpolation": True,
    "pc_gamg_coarse_eq_limit": 300,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "bjacobi",
    "mg_levels_sub_pc_factor_zeropivot": 1e-290,
}


def _check_packages(options: Mapping[str, Any]) -> None:
    """Asking PETSc for a package that it lacks spoils the options of later solvers."""
    for key, value in options.items():
        name = {"umfpack": "suitesparse", "cholmod": "suitesparse"}.get(str(value), str(value))
        if str(value) in _PACKAGES and not PETSc.Sys.hasExternalPackage(name):
            raise CaseError(
                f"solver.petsc.{key} asks for {value}, and this PETSc was built without it. "
                'Use pc_type = "gamg" for multigrid, or linear = "lu" for a direct solver.'
            )
