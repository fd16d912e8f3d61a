"""Estimators that need a Vandermonde manifold: a ring's compensated modes, or an even line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..beams.methods.lines import axes, off_axis_deg
from ..errors import PhasemodeError
from ..manifold import Manifold
from ..model import ArrayModel
from ..modes import full_transform, gram_solve
from ..types import ComplexArray, FloatArray
from ..units import circle_deg, power_db
from .eigen import Found, Problem
from .likelihood import maximum_likelihood
from .search import peaks_deg

_POINTS = 720
_FOCUSINGS = 3


class VirtualLine(NamedTuple):
    """T a ≈ [exp(j n ψ)]. ψ is the azimuth on a ring, and `step_rad` × a cosine on a line."""

    transform: ComplexArray
    step_rad: float | None = None
    facing_deg: float = 0.0

    def phases(self, azimuths_deg: FloatArray) -> FloatArray:
        if self.step_rad is None:
            return np.radians(azimuths_deg)
        return self.step_rad * np.cos(np.radians(azimuths_deg - self.facing_deg + 90))

    def azimuths_deg(self, phases: FloatArray) -> FloatArray:
        if self.step_rad is None:
            return np.degrees(phases)
        cosines = np.clip(phases / self.step_rad, -1, 1)
        return off_axis_deg(self.facing_deg - 90, cosines, self.facing_deg)


def virtual_line(model: ArrayModel, manifold: Manifold) -> VirtualLine:
    """`manifold` is that of the elements in use. With some left out, T is fitted to the rest."""
    if model.layout is not None:
        if manifold.elements == model.ideal.elements:
            return VirtualLine(model.transform)
        return VirtualLine(
            full_transform(manifold, min(model.max_mode, (manifold.elements - 1) // 2))
        )
    if model.array.feed == "butler":
        return VirtualLine(full_transform(manifold, 1)[1:])
    found = axes(model)
    if len(found) != 1 or model.facing_deg is None:
        raise PhasemodeError(
            "That estimator needs a ring or an equally spaced line, and this array is neither "
            f"({model.array.summary()}). Use the method ml or music."
        )
    order = np.argsort(found[0].places)
    wanted = model.ideal.padded(manifold.order)[order]
    transform = wanted @ gram_solve(manifold, manifold.coefficients).conj().T
    if model.compensation == "none" and manifold.elements == len(order):
        transform = np.eye(len(order), dtype=complex)[order]
    return VirtualLine(transform, found[0].step_rad, model.facing_deg)


class _Subspaces(NamedTuple):
    line: VirtualLine
    signal: ComplexArray
    projector: ComplexArray

    def found(self, phases: FloatArray) -> Found:
        """The azimuths of those phases, with MUSIC's spectrum on the virtual line."""
        v = np.exp(
            1j * np.outer(np.arange(len(self.signal)), self.line.phases(circle_deg(_POINTS)))
        )
        scores = np.sum(v.conj() * (self.projector @ v), axis=0).real
        return Found(self.line.azimuths_deg(phases), -power_db(scores / scores.max() + 1e-12))


def root_music(problem: Problem) -> Found:
    """The roots of MUSIC's polynomial that lie nearest the unit circle (Barabell)."""
    return _focused(problem, _root_phases)


def smoothed_music(problem: Problem) -> Found:
    """Root-MUSIC after forward-backward averaging and smoothing, which decorrelate echoes."""
    return root_music(problem._replace(forward_backward=True, smoothing=problem.smoothing or 2))


def esprit(problem: Problem) -> Found:
    """The rotation between the signal subspace and itself shifted by one (Roy and Kailath)."""

    def phases(spaces: _Subspaces) -> FloatArray:
        rotation = np.linalg.pinv(spaces.signal[:-1]) @ spaces.signal[1:]
        return np.asarray(np.angle(np.linalg.eigvals(rotation)))

    return _focused(problem, phases)


def two_mode(problem: Problem) -> Found:
    """The phase from mode 0 to mode 1, or between a line's middle elements. One source only.

    The azimuth is the one at which the manifold has that phase, which takes out the aliasing.
    """
    transform = virtual_line(problem.model, problem.manifold).transform
    pair = transform[(len(transform) - 1) // 2 :][:2]
    product = pair[1] @ _signal(problem) @ pair[0].conj()
    lower, upper = problem.manifold.through(pair).on_circle(
        4 * _POINTS * (1 + problem.manifold.order // 90)
    )
    misses = np.angle(upper * lower.conj() * product.conjugate())
    found_deg = peaks_deg(-(misses**2), min(problem.rank, 1))
    return Found(found_deg, -power_db(np.sin(misses / 2) ** 2 + 1e-6))


def _root_phases(spaces: _Subspaces) -> FloatArray:
    length, count = spaces.signal.shape
    roots = np.roots([np.trace(spaces.projector, k) for k in range(length - 1, -length, -1)])
    # Each root has a twin outside the circle, which rounding may put beside it.
    roots = np.where(np.abs(roots) > 1, 1 / np.where(roots == 0, 1, roots).conj(), roots)
    phases: list[float] = []
    while len(phases) < count and len(roots):
        nearest = roots[np.abs(roots).argmax()]
        phases.append(np.angle(nearest))
        roots = roots[np.argsort(np.abs(roots - nearest))[2:]]
    return np.array(phases)


def _signal(problem: Problem) -> ComplexArray:
    eigen = problem.eigen
    return eigen.weighted(eigen.values - eigen.values[-1])


def _focused(problem: Problem, phases: Callable[[_Subspaces], FloatArray]) -> Found:
    """Aliasing biases a ring's virtual line by degrees, so T is then made exact at the bearings."""
    line = virtual_line(problem.model, problem.manifold)
    subarrays = min(problem.smoothing or 1, len(line.transform) - 1)
    count = (problem.asked or problem.rank) if problem.rank else 0
    if count and not problem.asked:
        count = len(maximum_likelihood(problem).azimuths_deg)
        if subarrays == 1 and not problem.forward_backward:
            count = min(count, problem.rank)
    count = min(count, len(line.transform) - subarrays)
    spaces = _subspaces(line, problem, count, subarrays)
    for _ in range(_FOCUSINGS if count and line.step_rad is None else 0):
        transform = _exact_at(line.transform, problem.manifold, phases(spaces))
        spaces = _subspaces(line._replace(transform=transform), problem, count, subarrays)
    return spaces.found(phases(spaces))


def _exact_at(transform: ComplexArray, manifold: Manifold, azimuths: FloatArray) -> ComplexArray:
    """The nearest T that maps a to v there, and a's slope to v's if there is room."""
    modes = np.arange(len(transform))[:, None] - (len(transform) - 1) / 2
    v = np.exp(1j * modes * azimuths)
    a, slope = (manifold.response(np.degrees(azimuths), order) for order in (0, 1))
    gains, drifts = (np.mean(v.conj() * (transform @ each), axis=0) for each in (a, slope))
    given, wanted = a, gains * v
    if 2 * len(azimuths) < manifold.elements:
        given, wanted = np.c_[a, slope], np.c_[wanted, (1j * modes * gains + drifts) * v]
    return np.asarray(transform + (wanted - transform @ given) @ np.linalg.pinv(given, rcond=1e-3))


def _subspaces(line: VirtualLine, problem: Problem, count: int, subarrays: int) -> _Subspaces:
    """The noise is coloured on the virtual line, so it is averaged alike and whitened."""
    length = len(line.transform) - subarrays + 1

    def averaged(matrix: ComplexArray) -> ComplexArray:
        whole = line.transform @ matrix @ line.transform.conj().T
        mean = np.mean([whole[k : k + length, k : k + length] for k in range(subarrays)], axis=0)
        return np.asarray(
            (mean + mean[::-1, ::-1].conj()) / 2 if problem.forward_backward else mean
        )

    noise = averaged(np.eye(problem.manifold.elements, dtype=complex))
    colour = np.linalg.cholesky(noise + 1e-9 * np.trace(noise).real * np.eye(length))
    whiten = np.linalg.inv(colour)
    vectors = np.linalg.eigh(whiten @ averaged(_signal(problem)) @ whiten.conj().T)[1][:, ::-1]
    outside = whiten.conj().T @ vectors[:, max(count, 1) :]
    return _Subspaces(line, colour @ vectors[:, :count], outside @ outside.conj().T)
