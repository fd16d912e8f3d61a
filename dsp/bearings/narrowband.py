"""The chain at one frequency: screen the channels, count, search, refine, error bars, checks.

Blocks that are alike go through each step together, which is many times quicker than one by one.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..covariance import Covariance
from ..health import all_well, as_received, check_channels
from ..model import ArrayModel
from ..types import FloatArray
from . import checks, messages
from .bearing import BearingSettings
from .count import faintest_power
from .estimators import BEARING_METHODS, Locator
from .likelihood import is_complete, one_path_each
from .screening import layout, screen
from .selection import explain
from .space import space_of
from .subspace import Solution, Subspace
from .uncertainty import Estimate, estimates
from .virtual_line import LineEstimator

_In = TypeVar("_In")
_Out = TypeVar("_Out")
# An echo further down than this is fitted, and not reported: a pattern's error looks the same.
_FAINTEST_ECHO = 3e-3
# Paths further apart than this angle are never merged for their noise, nor for the model's errors
# if their steering vectors differ by more than this many radians.
_BESIDE_DEG, _NEAR_TURN = 20.0, 0.3


class Findings(NamedTuple):
    """The paths in one block, and the power of the weakest that could be detected.

    `spectrum_db` is None where the block could not be used.
    """

    estimates: Sequence[Estimate]
    spectrum_db: FloatArray | None
    warnings: tuple[str, ...]
    faintest: float = 0.0


class _Channels(NamedTuple):
    """The elements that are fit for bearings, or none if the block is not, and the reasons."""

    elements: tuple[int, ...]
    warnings: tuple[str, ...]


def find_paths(
    model: ArrayModel,
    covariances: Sequence[Covariance],
    settings: BearingSettings,
    bandwidth: float,
) -> list[Findings]:
    """`bandwidth` is the width of the band over its frequency, or 0 if it is not known."""
    chain = _Chain(model, settings, bandwidth)
    with np.errstate(invalid="ignore", over="ignore"):
        sound = all_well(np.array([as_received(each) for each in covariances])).tolist()
    channels = list(map(chain.channels, covariances, sound))
    kinds = zip(channels, map(layout, covariances), strict=True)
    return _in_groups(chain.findings, list(zip(channels, covariances, strict=True)), kinds)


def _in_groups(
    step: Callable[[list[_In]], Sequence[_Out]], items: Sequence[_In], keys: Iterable[Hashable]
) -> list[_Out]:
    """Run a step once on each group of items with the same key, and keep the items' order."""
    groups: dict[Hashable, list[int]] = {}
    for number, key in enumerate(keys):
        groups.setdefault(key, []).append(number)
    if len(groups) == 1:
        return list(step(list(items)))
    results: dict[int, _Out] = {}
    for numbers in groups.values():
        results.update(zip(numbers, step([items[n] for n in numbers]), strict=True))
    return [results[number] for number in range(len(items))]


class _Chain:
    def __init__(self, model: ArrayModel, settings: BearingSettings, bandwidth: float) -> None:
        self._model, self._settings, self._bandwidth = model, settings, bandwidth
        self._asked = 1 if model.array.feed == "switched" else settings.sources
        self._elevation = settings.elevation if isinstance(settings.elevation, str) else None
        self._locate = locator(settings)

    def channels(self, covariance: Covariance, all_sound: bool) -> _Channels:
        elements, warnings = tuple(range(len(covariance.matrix))), tuple[str, ...]()
        if not (all_sound and covariance.finite):
            health = check_channels(covariance, self._model.array.channels)
            elements, warnings = tuple(health.usable.tolist()), health.warnings
        if elements and (why := messages.too_short(self._asked, len(elements), covariance.count)):
            return _Channels((), (*warnings, why))
        return _Channels(elements, warnings)

    def findings(self, blocks: list[tuple[_Channels, Covariance]]) -> list[Findings]:
        """For blocks with the same channels."""
        elements, warnings = blocks[0][0]
        if not elements:
            return [Findings((), None, warnings)] * len(blocks)
        likeliest = self._solutions(elements, [covariance for _, covariance in blocks])
        solutions = [self._located(each) for each in likeliest]
        kinds = [(each.subspace.kind, each.rank, each.angles_deg.size) for each in solutions]
        found = _in_groups(_with_error_bars, solutions, kinds)
        if not warnings:
            return found
        return [each._replace(warnings=warnings + each.warnings) for each in found]

    def _solutions(
        self, elements: tuple[int, ...], covariances: list[Covariance]
    ) -> list[Solution]:
        used, space = np.array(elements), space_of(self._model, elements)
        subspaces = screen(
            space, [each.of_channels(used) for each in covariances], self._settings, self._bandwidth
        )
        simplest = _in_groups(self._simplest, subspaces, [each.kind for each in subspaces])
        return [
            self._checked(*each, block) for each, block in zip(simplest, covariances, strict=True)
        ]

    def _simplest(self, subspaces: list[Subspace]) -> list[tuple[Solution, bool]]:
        """A path for each signal, and whether that explains the block."""
        stack = one_path_each(Subspace.stack(subspaces), subspaces[0].rank)
        enough = stack.rank >= (self._asked or 0) and self._elevation != "search"
        complete = is_complete(stack) & (enough or not stack.rank)
        return list(zip(stack.blocks(), complete.tolist(), strict=True))

    def _checked(self, simplest: Solution, complete: bool, covariance: Covariance) -> Solution:
        """The simplest explanation if it is complete. Otherwise the best, with its warnings."""
        if complete:
            return (
                _emptied(simplest, messages.BRIEF) if self._could_be_noise(simplest) else simplest
            )
        if (hearing := self._without_deaf(simplest.subspace, covariance)) is not None:
            return hearing
        solution = explain(simplest, self._asked, self._elevation)
        if self._could_be_noise(solution):
            return _emptied(solution, messages.BRIEF)
        return self._diagnosed(solution, simplest, covariance)

    def _diagnosed(
        self, solution: Solution, simplest: Solution, covariance: Covariance
    ) -> Solution:
        warnings = [checks.misfit_warning(solution, simplest, covariance.gains is not None)]
        if checks.shows_delays(solution):
            warnings.append(messages.DELAYS)
        elif checks.is_crowded(solution):
            solution = solution._replace(crowded=True)
            warnings.append(messages.CROWDED)
            # Signals that could all be counted, and fit no direction, are not from the air.
            if not (self._asked or simplest.subspace.saturated) and checks.fits_by_chance(solution):
                solution = _emptied(solution)
        if warnings[0] and (sector_deg := solution.subspace.space.manifold.sector_deg):
            return _emptied(solution, messages.outside_sector(sector_deg), warnings[0])
        return _warned(solution, *filter(None, warnings))

    def _without_deaf(self, subspace: Subspace, covariance: Covariance) -> Solution | None:
        elements = subspace.space.elements
        if elements is None or not len(deaf := checks.deaf_elements(subspace)):
            return None
        hearing = tuple(np.delete(elements, deaf).tolist())
        if len(hearing) <= (self._asked or 1):
            return None
        (solution,) = self._solutions(hearing, [covariance])
        if not checks.should_hear(subspace, deaf, solution):
            return None
        channels = np.array(self._model.array.wiring)[np.array(elements)[deaf]]
        return _warned(solution, messages.deaf(channels.tolist()))

    def _could_be_noise(self, solution: Solution) -> bool:
        """A few snapshots cannot be counted, and the user's word gave their rank."""
        subspace = solution.subspace
        if subspace.snapshots > 2 * subspace.space.size or self._model.array.feed == "switched":
            return False
        return bool(self._asked and solution.rank) and checks.could_be_noise(solution)

    def _located(self, solution: Solution) -> Solution:
        """The paths as the chosen estimator places them."""
        locate, likeliest_deg = self._locate, solution.angles_deg
        if locate is None:
            return solution
        on_line = isinstance(locate, LineEstimator)
        if on_line and not np.isnan(likeliest_deg[1]).all():
            return _warned(solution, messages.one_elevation(self._settings.method))
        count = likeliest_deg.shape[1]
        if not (
            isinstance(locate, LineEstimator) and (locate.forward_backward or locate.subarrays > 1)
        ):
            count = min(count, solution.rank)  # it takes coherent paths for one
        angles_deg, spectrum_db = locate(solution, max(count, self._asked or 0) if count else 0)
        return solution._replace(
            angles_deg=angles_deg, spectrum_db=spectrum_db, rival_deg=likeliest_deg
        )


def locator(settings: BearingSettings) -> Locator | None:
    """The estimator with its options, or None for maximum likelihood."""
    locate = BEARING_METHODS[settings.method].locate
    if not isinstance(locate, LineEstimator):
        return locate
    forward_backward = locate.forward_backward or settings.forward_backward
    return replace(
        locate, forward_backward=forward_backward, subarrays=settings.smoothing or locate.subarrays
    )


def _warned(solution: Solution, *warnings: str) -> Solution:
    return solution._replace(subspace=solution.subspace.warned(*warnings))


def _emptied(solution: Solution, *warnings: str) -> Solution:
    return _warned(solution._replace(angles_deg=np.empty((2, 0)), rank=0), *warnings)


def _with_error_bars(solutions: list[Solution]) -> list[Findings]:
    """For solutions of one kind and rank, with the same number of paths."""
    stack = Subspace.stack([each.subspace for each in solutions])
    space, faintest = stack.space, faintest_power(stack)[:, 0].tolist()
    found = estimates(stack, solutions) if solutions[0].angles_deg.size else [[]] * len(solutions)
    results = []
    for solution, paths_found, power in zip(solutions, found, faintest, strict=True):
        kept, warnings = _resolved(paths_found, solution), solution.subspace.warnings
        if sector_deg := space.manifold.sector_deg:
            inside = [e for e in kept if space.covers(np.array(e.azimuth_deg), 1 + 2 * e.noise_deg)]
            warnings += (messages.outside_sector(sector_deg),) * (len(inside) < len(kept))
            kept = inside
        warnings += (messages.TWO_ELEMENTS,) * bool(kept and space.size == 2)
        results.append(Findings(kept, solution.spectrum_db, warnings, power))
    return results


def _resolved(found: list[Estimate], solution: Solution) -> list[Estimate]:
    """Strongest first, without faint echoes, and with paths merged that cannot be told apart."""
    if len(found) < 2:
        return found
    kept: list[Estimate] = []
    found.sort(key=lambda each: -each.power)
    faintest = min(found[min(solution.rank, len(found)) - 1].power, _FAINTEST_ECHO * found[0].power)
    near_deg = math.degrees(_NEAR_TURN / solution.subspace.space.turn_rate)
    for each in (each for each in found if each.power >= faintest):
        for number, other in enumerate(kept):
            turn_deg = math.remainder(each.azimuth_deg - other.azimuth_deg, 360)
            # One source that moves is fitted as two close paths, whose places are then vague.
            vague_deg = min(4 * (each.sigma_deg + other.sigma_deg), near_deg)
            reach_deg = max(min(4 * each.noise_deg, _BESIDE_DEG), vague_deg)
            if max(abs(turn_deg), abs(each.elevation_deg - other.elevation_deg)) < reach_deg:
                kept[number] = _merged(other, each.power, turn_deg, near_deg)
                break
        else:
            kept.append(each)
    return sorted(kept, key=lambda each: -each.power)


def _merged(stronger: Estimate, power: float, turn_deg: float, near_deg: float) -> Estimate:
    """The pair's middle, which is known far better than either of the two."""
    shift_deg = turn_deg * power / (power + stronger.power)
    return stronger._replace(
        azimuth_deg=stronger.azimuth_deg + shift_deg,
        sigma_deg=max(min(stronger.sigma_deg, max(abs(turn_deg), near_deg)), abs(shift_deg) / 2),
        power=stronger.power + power,
    )
