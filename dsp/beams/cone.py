"""Second-order cone programs in a beam's weights, solved by Clarabel."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import PhasemodeError
from ..manifold import Manifold
from ..types import ComplexArray, FloatArray


class InfeasibleError(PhasemodeError):
    """No weights meet all the constraints."""


class ConeProgram:
    """The unknowns: the weights' coordinates in the manifold's basis, their norm, and t."""

    def __init__(self, manifold: Manifold, look_deg: float) -> None:
        self._manifold = manifold
        self._basis = manifold.basis[0]
        self._size = 2 * self._basis.shape[1] + 2
        # Each constraint is offset + rows @ x, in a cone of that name and size.
        self._rows: list[FloatArray] = []
        self._offsets: list[FloatArray] = []
        self._cones: list[tuple[str, int]] = []
        self._add(self._parts([look_deg], manifold)[0, 1:], np.array([-1.0, 0]), "ZeroConeT", 2)

    def limit(
        self, azimuths_deg: ArrayLike, level: float | None, cut: Manifold | None = None
    ) -> None:
        """Hold |wᴴa| at or under a level there, or under t. `cut` is at another elevation."""
        rows = self._parts(azimuths_deg, cut or self._manifold)
        offsets = np.zeros(rows.shape[:2])
        if level == 0:
            self._add(rows[:, 1:], offsets[:, 1:], "ZeroConeT", 2)
            return
        if level is None:
            rows[:, 0, -1] = 1
        else:
            offsets[:, 0] = level
        self._add(rows, offsets, "SecondOrderConeT", 3)

    def lowest_level(
        self, floor: float, most_norm: float, norm_cost: float
    ) -> tuple[ComplexArray, float]:
        """The weights with the least t + norm_cost ‖w‖. At t's floor, the least noise decides."""
        *_, norm, level = unknowns = np.eye(self._size)
        self._add(np.array([level, -norm]), np.array([-floor, most_norm]), "NonnegativeConeT", 2)
        self._add(
            np.r_[[norm], unknowns[:-2]],
            np.zeros(self._size - 1),
            "SecondOrderConeT",
            self._size - 1,
        )
        solution = self._solve(floor * np.diag(1 - level) / 20, level + norm_cost * norm)
        return self._weights(solution), float(solution[-1])

    def quietest(self) -> ComplexArray:
        """The weights of least norm."""
        return self._weights(self._solve(np.eye(self._size), np.zeros(self._size)))

    def nearest(
        self, weights: ComplexArray, metric: Callable[[ComplexArray], ComplexArray]
    ) -> ComplexArray:
        """The weights that differ least from those. `metric(B)` is Bᴴ M B for the metric M."""
        inner = metric(self._basis)
        start = self._basis.conj().T @ weights
        inner = inner / np.vdot(start, inner @ start).real
        quadratic = np.eye(self._size)
        quadratic[:-2, :-2] = np.block([[inner.real, -inner.imag], [inner.imag, inner.real]])
        return self._weights(
            self._solve(quadratic, -quadratic @ np.r_[start.real, start.imag, 0, 0])
        )

    def _parts(self, azimuths_deg: ArrayLike, manifold: Manifold) -> FloatArray:
        """For each azimuth: a row of zeros, and those of the real and imaginary parts of aᴴw."""
        responses = manifold.response(azimuths_deg).conj().T @ self._basis
        rows = np.zeros((len(responses), 3, self._size))
        rows[:, 1, :-2] = np.c_[responses.real, -responses.imag]
        rows[:, 2, :-2] = np.c_[responses.imag, responses.real]
        return rows

    def _add(self, rows: FloatArray, offsets: FloatArray, cone: str, size: int) -> None:
        self._rows.append(rows.reshape(-1, self._size))
        self._offsets.append(offsets.ravel())
        self._cones += [(cone, size)] * (offsets.size // size)

    def _weights(self, solution: FloatArray) -> ComplexArray:
        real, imag = solution[:-2].reshape(2, -1)
        return self._basis @ (real + 1j * imag)

    def _solve(self, quadratic: FloatArray, linear: FloatArray) -> FloatArray:
        import clarabel

        for careful in (False, True):
            options = clarabel.DefaultSettings()
            options.verbose, options.iterative_refinement_enable = False, careful
            options.tol_gap_abs, options.tol_gap_rel = 1e-7, 1e-4
            result: Any = clarabel.DefaultSolver(
                _sparse(np.triu(quadratic)),
                linear.tolist(),
                _sparse(-np.concatenate(self._rows)),
                np.concatenate(self._offsets).tolist(),
                [getattr(clarabel, cone)(size) for cone, size in self._cones],
                options,
            ).solve()
            status = str(result.status)
            if "Solved" in status and np.isfinite(result.x).all():
                return np.array(result.x)
            if "PrimalInfeasible" in status:
                break
        # It stalls where the constraints leave next to no room.
        if not any(each in status for each in ("Infeasible", "Progress", "NumericalError")):
            raise PhasemodeError(f"The solver failed ({status}). Use the method conjugate.")
        raise InfeasibleError(
            "No weights can pass the look and make those nulls. Ask for fewer, narrower or "
            "shallower nulls, or move them away from the look."
        )


def _sparse(matrix: FloatArray) -> SimpleNamespace:
    """What Clarabel reads of a SciPy csc_matrix. Importing SciPy takes as long as 20 designs."""
    filled = matrix.T != 0
    return SimpleNamespace(
        shape=matrix.shape,
        data=matrix.T[filled].tolist(),
        indices=filled.nonzero()[1].tolist(),
        indptr=[0, *filled.sum(axis=1).cumsum().tolist()],
        has_canonical_format=True,
    )
