"""The last step of the chain: say why bearings may be wrong, and name the likely cause."""

import math

import numpy as np

from ..types import IndexArray
from . import messages
from .faults import likely_fault
from .likelihood import negligible_misfit, noise_misfits
from .paths import random_fit_chance
from .selection import WEAK, outside_spread, spread_allowance
from .space import SearchSpace, powers
from .subspace import Solution, Subspace

# The chance that receivers with any phases pass for calibrated ones.
_FALSE_FIT = 0.01
# Under the first, a misfit never draws a warning. Over the second, it always does.
_TOLERANCES = (0.01, 0.05)
# A channel that receives this share of what the others do is deaf.
_DEAF = 0.02


def deaf_elements(subspace: Subspace) -> IndexArray:
    """The channels that share no signal, while at least two others clearly do."""
    shared = np.abs(subspace.vectors[:, : subspace.rank]) ** 2 @ subspace.signals
    by_chance = 7 * subspace.vector_variances @ subspace.signals
    typical = np.sort(shared)[-max(len(shared) // 3, 2)]
    if typical < 5 * by_chance:
        return np.array([], dtype=np.intp)
    return np.flatnonzero(shared < max(_DEAF * typical, by_chance))


def should_hear(whole: Subspace, deaf: IndexArray, solution: Solution) -> bool:
    """Whether the paths that the other channels show would bring those a clear signal."""
    if not solution.angles_deg.size:
        return False
    a = whole.space.steering(solution.angles_deg)
    hearing = np.delete(whole.vectors[:, : whole.rank] * np.sqrt(whole.signals), deaf, axis=0)
    expected = a[deaf] @ np.linalg.pinv(np.delete(a, deaf, axis=0), rcond=0.05) @ hearing
    return bool(powers(expected.T).max() > 5 * _DEAF * powers(hearing.T).mean())


def could_be_noise(solution: Solution) -> bool:
    """Whether the paths take that share of a few snapshots of noise, once in a thousand blocks."""
    subspace = solution.subspace
    a = subspace.space.steering(solution.angles_deg)
    (size, count), span = a.shape, np.linalg.qr(a)[0]
    share = powers(span.conj().T @ subspace.vectors) @ subspace.values / subspace.values.sum()
    share, rest = min(max(share, count / size), 1 - 1e-12), size - count
    ratio = -count * math.log(share * size / count) - rest * math.log((1 - share) * size / rest)
    unknowns = np.count_nonzero(~np.isnan(solution.angles_deg))
    return bool(subspace.snapshots * ratio < unknowns * math.log(2 * size) + 7)


def shows_delays(solution: Solution) -> bool:
    """Whether the first eigenvector after the strongest is that one times real factors.

    Delays between the channels do that to any signal that is not a tone. So do a source's movement
    and its bandwidth, whose factors follow the array's geometry.
    """
    subspace, space = solution.subspace, solution.subspace.space
    if solution.rank > 1 or subspace.rank < 2 or space.size < 4 or space.elements is None:
        return False
    if solution.misfits[0] > WEAK:  # then movement cannot be told from a delay
        return False
    first, second = subspace.vectors[:, 0], subspace.vectors[:, 1]
    turned = second * np.exp(-1j * np.angle(first))
    unreal = (1 - abs(np.sum(turned**2))) / 2
    allowed = noise_misfits(subspace, 2, 1)[1]
    if unreal > allowed + (_FALSE_FIT ** (2 / (space.size - 2))) / 4 or allowed > 0.2:
        return False
    return outside_spread(solution, second) > 2 * spread_allowance(solution, 2)


def is_crowded(solution: Solution) -> bool:
    """Whether a signal that is not weak beside the bearings was left unexplained."""
    signals, rank = solution.subspace.signals, solution.rank
    return 0 < rank < len(signals) and signals[rank:].sum() > 2 * WEAK * signals[0]


def fits_by_chance(solution: Solution) -> bool:
    """Whether a vector at random could fit some direction as well as the strongest signal does."""
    size, paths = solution.subspace.space.size, solution.angles_deg.shape[1]
    fall = solution.misfits[0] * size / (size - paths + 1)
    return random_fit_chance(fall, 2 * (size - paths), 2 * size) > _FALSE_FIT


def misfit_of(solution: Solution) -> float:
    """The share of the explained signals that lies outside the paths by more than noise would."""
    subspace, rank = solution.subspace, solution.rank
    excess = solution.misfits - noise_misfits(subspace, rank, solution.angles_deg.shape[1])
    return float(np.maximum(excess, 0) @ subspace.signals[:rank] / subspace.signals[:rank].sum())


def misfit_warning(solution: Solution, level: Solution, receivers_known: bool) -> str | None:
    """Whether the signal fits the array, and if not, what would make it fit.

    `level` has one level path for each signal. A fault can imitate an echo or a raised source, so
    it is looked for even where one of those has been fitted.
    """
    subspace, space = solution.subspace, solution.subspace.space
    negligible = negligible_misfit(subspace)
    if space.size < 3 or misfit_of(level) < _TOLERANCES[0] / 3 + negligible:
        return None
    misfit, raised = misfit_of(solution), not np.isnan(solution.angles_deg[1]).all()
    plainly_raised = (
        raised
        and misfit < _TOLERANCES[0] + negligible
        and solution.angles_deg.shape[1] == solution.rank
    )
    # If a signal was left out as interference, the fault is looked for with it.
    whole = solution if space is level.subspace.space else level
    if not (plainly_raised and whole is solution) and (cause := likely_fault(whole, level)):
        return cause
    calibrated = space.model.compensation != "none"
    if misfit < max(_tolerance(space, raised), 4 * (space.model.actual.error or 0)) + negligible:
        unchecked = raised and space.size == 3 and not (calibrated or receivers_known)
        return messages.THREE_ELEMENTS if unchecked else None
    unused = not calibrated and space.model.measured is not None
    return messages.UNUSED_PATTERNS if unused else messages.misfit(calibrated)


def _tolerance(space: SearchSpace, raised: bool) -> float:
    """The misfit within which one set of random channel phases in a hundred fits some direction."""
    size, unknowns = space.size, 1 + raised
    spare = size - 1 - unknowns
    if spare < 1 or size > 8:
        return _TOLERANCES[spare >= 1]
    # The volume of a tube round the manifold, over that of all phases.
    radius = space.turn_rate * math.sqrt(size)
    extent = math.pi * 2 * radius**2 if raised else 2 * math.pi * radius
    ball = math.pi ** (spare / 2) / math.gamma(spare / 2 + 1)
    share = extent * ball / ((2 * math.pi) ** (size - 1) * math.sqrt(size))
    return float(np.clip((_FALSE_FIT / share) ** (2 / spare) / size, *_TOLERANCES))
