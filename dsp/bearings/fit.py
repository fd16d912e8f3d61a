"""Find the paths whose steering vectors best span some target vectors, at one frequency or many.

The residual is the sum over frequencies of ‖P⊥ targets‖², where P⊥ projects away from the paths.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..manifold import Manifold, harmonics
from ..types import ComplexArray, FloatArray
from ..units import circle_deg, offset_deg

_STEPS = 25
# The error left after a step this short is far shorter.
_SETTLED_DEG = 0.01
# A step that takes less of the residual than this is a small part of a standard deviation.
_LEAST_FALL = 2e-3
# A steering vector with less than this outside the others' span adds nothing but rounding.
_DISTINCT = 2e-3


class Paths(NamedTuple):
    """Azimuths, and each target's power that they leave, summed over frequency."""

    azimuths_deg: FloatArray
    left: FloatArray

    @property
    def residual(self) -> float:
        return float(self.left.sum())


class Stack:
    """Manifolds of one array at several frequencies. The first axis of each array is frequency."""

    def __init__(self, manifolds: Sequence[Manifold], facing_deg: float | None) -> None:
        self.order = max(manifold.order for manifold in manifolds)
        coefficients = np.array([manifold.padded(self.order) for manifold in manifolds])
        orders = np.arange(-self.order, self.order + 1)
        self._series = np.array([coefficients, 1j * orders * coefficients])
        points = 360 * (1 + self.order // 46) * (2 if len(manifolds) == 1 else 1)
        scan = np.array([manifold.on_circle(points) for manifold in manifolds])
        self.scan = scan / np.maximum(np.linalg.norm(scan, axis=1, keepdims=True), 1e-150)
        self.circle_deg = circle_deg(points)
        self.searched = np.ones(points, dtype=bool)
        if facing_deg is not None:
            self.searched = np.abs(offset_deg(self.circle_deg, facing_deg)) <= 90
        # Pairs are searched at steps over which a steering vector turns by about 0.2 rad.
        power = np.sum(np.abs(coefficients) ** 2, axis=1)
        rate = np.sqrt((power @ orders**2 / power.sum(axis=1)).max())
        self.step_deg = float(np.clip(np.degrees(0.2 / max(rate, 1e-9)), 1, 6))
        self.coarse = np.flatnonzero(self.searched)[:: max(int(self.step_deg * points / 360), 1)]

    def at(self, azimuths_deg: FloatArray) -> ComplexArray:
        """a and its derivative, shaped (2, frequencies, elements, azimuths)."""
        return np.asarray(self._series @ harmonics(azimuths_deg, self.order))


class Slopes(NamedTuple):
    """Half the residual's fall with each azimuth, by frequency, and half its curvature."""

    left: FloatArray
    falls: FloatArray
    curvature: FloatArray


class SubspaceFit:
    """`targets` is shaped (frequencies, elements, vectors)."""

    def __init__(self, stack: Stack, targets: ComplexArray) -> None:
        self.stack, self.targets = stack, targets

    def grown(self, paths_deg: FloatArray) -> Paths:
        """The best fit with one more path.

        A greedy choice falls between two coherent paths, so each old path is also searched again
        together with the new one.
        """
        gains = np.where(self.stack.searched, self._gains(paths_deg)[0], -1)
        best = self.refined(np.append(paths_deg, self.stack.circle_deg[gains.argmax()]))
        for old in range(len(paths_deg)):
            others_deg = np.delete(best.azimuths_deg, [old, -1])
            pair_deg = self._best_pair(others_deg)
            turns_deg = np.abs(offset_deg(pair_deg[:, None], best.azimuths_deg[[old, -1]]))
            if (
                min(turns_deg.diagonal().max(), turns_deg[::-1].diagonal().max())
                > self.stack.step_deg
            ):
                tried = self.refined(
                    np.insert(np.append(others_deg, pair_deg[1]), old, pair_deg[0])
                )
                best = min(best, tried, key=lambda paths: paths.residual)
        return best

    def refined(self, azimuths_deg: FloatArray) -> Paths:
        """Gauss-Newton steps off the grid, halved where one goes uphill."""
        slopes = self.slopes(azimuths_deg)
        reach_deg = self.stack.step_deg
        for _ in range(_STEPS):
            curvature = slopes.curvature
            load = 1e-9 * np.trace(curvature) + 1e-200
            move_deg = np.degrees(
                np.linalg.solve(curvature + load * np.eye(len(curvature)), slopes.falls.sum(axis=0))
            )
            longest_deg = np.abs(move_deg).max()
            if min(longest_deg, reach_deg) < _SETTLED_DEG:
                return Paths(azimuths_deg + move_deg * (longest_deg < _SETTLED_DEG), slopes.left)
            tried_deg = azimuths_deg + move_deg * min(reach_deg / longest_deg, 1)
            tried = self.slopes(tried_deg)
            if tried.left.sum() < slopes.left.sum():
                settled = tried.left.sum() > (1 - _LEAST_FALL) * slopes.left.sum()
                azimuths_deg, slopes = tried_deg, tried
                if settled:
                    break
            else:
                reach_deg = min(reach_deg, longest_deg) / 3
        return Paths(azimuths_deg, slopes.left)

    def slopes(self, azimuths_deg: FloatArray) -> Slopes:
        a, slope = self.stack.at(azimuths_deg)
        count = len(azimuths_deg)
        both = np.concatenate([slope, self.targets], axis=2)
        amounts = _least_squares(a, both)
        outside = both - a @ amounts
        products = outside.conj().mT @ outside
        signals = amounts[:, :, count:]
        return Slopes(
            products.diagonal(axis1=1, axis2=2)[:, count:].real.sum(axis=0),
            np.sum(products[:, :count, count:] * signals.conj(), axis=2).real,
            np.sum(products[:, :count, :count] * (signals.conj() @ signals.mT), axis=0).real,
        )

    def spectrum_db(self, azimuths_deg: FloatArray) -> FloatArray:
        """How much the residual falls as one path goes round, while the others stay."""
        shares = []
        for path in range(max(len(azimuths_deg), 1)):
            gains, total = self._gains(azimuths_deg[np.arange(len(azimuths_deg)) != path])
            shares.append(gains / total)
        return np.asarray(-10 * np.log10(np.maximum(1 - np.max(shares, axis=0), 1e-7)))

    def _gains(self, fixed_deg: FloatArray) -> tuple[FloatArray, float]:
        """The fall in the residual that a further path gives at each azimuth, and the residual."""
        scan, targets, norms = self.stack.scan, self.targets, np.ones((1, 1))
        if len(fixed_deg):
            span = np.linalg.qr(self.stack.at(fixed_deg)[0])[0]
            targets = targets - span @ (span.conj().mT @ targets)
            norms = np.maximum(1 - _power(span.conj().mT @ scan), _DISTINCT)
        gains = np.sum(_power(targets.conj().mT @ scan) / norms, axis=0)
        return gains, float(np.vdot(targets, targets).real) + 1e-300

    def _best_pair(self, fixed_deg: FloatArray) -> FloatArray:
        scan = self.stack.scan[:, :, self.stack.coarse]
        if len(fixed_deg):
            span = np.linalg.qr(self.stack.at(fixed_deg)[0])[0]
            scan = scan - span @ (span.conj().mT @ scan)
            scan /= np.sqrt(np.maximum(_power(scan), _DISTINCT))[:, None]
        gains = np.zeros((scan.shape[2],) * 2)
        for vectors, targets in zip(scan, self.targets, strict=True):
            heard = vectors.conj().T @ targets
            alike, shared = vectors.conj().T @ vectors, heard.conj() @ heard.T
            own = shared.diagonal().real
            apart = 1 - alike.real**2 - alike.imag**2
            gains += (own[:, None] + own - 2 * (alike * shared).real) / np.maximum(apart, _DISTINCT)
        np.fill_diagonal(gains, 0)
        pair = np.array(np.unravel_index(gains.argmax(), gains.shape))
        return self.stack.circle_deg[self.stack.coarse[pair]]


def _power(values: ComplexArray) -> FloatArray:
    return np.asarray(np.sum(values.real**2 + values.imag**2, axis=1))


def _least_squares(a: ComplexArray, right: ComplexArray) -> ComplexArray:
    adjoint = a.conj().mT
    gram = adjoint @ a
    if gram.shape[1] == 1:
        return np.asarray(adjoint @ right / (gram + 1e-200))
    load = 1e-11 * gram.real.max() * np.eye(gram.shape[1])
    return np.asarray(np.linalg.solve(gram + load, adjoint @ right), dtype=complex)
