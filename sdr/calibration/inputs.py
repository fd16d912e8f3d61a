"""Recognise what the user has, and make the same kind of calibration from each."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from ...dsp import Array, PhasemodeError
from ...dsp.arguments import checked
from ...dsp.calibration.fitting import Fit
from ...dsp.calibration.progress import checkpoint
from ...dsp.calibration.symmetry import published_manifold
from ...fileio.files import PathLike, about
from ...fileio.tables import has_columns
from ...fileio.text import names_format, read_text
from ...hwconfig import Antenna, Calibration, load_antenna
from ...hwconfig.antenna import NoArrayError
from ...hwconfig.calibrating import (
    Choices,
    FittedPatterns,
    from_network,
    from_pattern_tables,
    from_solver,
)
from ...hwconfig.calibration import FORMAT, load_calibration
from ...hwconfig.inputs import networks
from ...hwconfig.inputs.elements import is_position_table
from ...hwconfig.inputs.solvers import solver_of
from ...recordings.formats import READERS, locate
from ...recordings.sigmf_meta import SUFFIXES
from .report import judged
from .sweeps import LIST_COLUMNS, from_sweep, listed_recordings

PUBLISHED = "published"


def kind_of(path: Path) -> str:
    """What a file is, by its content wherever that tells."""
    checkpoint()
    if str(path) == PUBLISHED and not path.exists():
        return PUBLISHED
    with about(path):
        if path.is_dir() or path.suffix.lower() in SUFFIXES:
            return "sweep"
        if names_format(path, FORMAT):
            return "calibration"
        if path.suffix.lower() in READERS:
            return "sweep"
        if networks.is_touchstone(path):
            return "touchstone"
        text = read_text(path)
    if is_position_table(text):
        return "positions"
    if solver_of(text):
        return "solver"
    if networks.is_matrix(text) or has_columns(text, networks.IMPEDANCE_COLUMNS[:2]):
        return "impedances"
    if has_columns(text, ["element"]):
        return "patterns"
    if has_columns(text, LIST_COLUMNS[:1]):
        return "list"
    raise PhasemodeError(
        f"{path} is no solver's far field, and no header in it names the column `element` (for "
        "patterns), `file` (for recordings) or `row` (for impedances). "
        "`phasemode calibrate --help` lists what can be used."
    )


@checked
def calibrate(
    inputs: PathLike | Sequence[PathLike],
    array: Array | None = None,
    *,
    frequencies_hz: Sequence[float] = (),
    polarisation: str | None = None,
    elevation_deg: float | None = None,
    load_ohm: float = 50.0,
    simulated: bool = False,
    phase_reference: str = "auto",
) -> Calibration:
    """Fit an array's real patterns. What looks wrong with the array is issued as a warning.

    A calibration that fails its checks is returned all the same, with the reason in
    `origin.failure`. For a turn by hand, see `FreeTurn`.

    Args:
        inputs: One path or several: pattern tables, a turntable sweep, a field solver's files,
            impedances, calibrations to merge, or "published" for the correction of the ring
            `monopole8` that the Bristol thesis gives (docs/papers.md).
        array: The array. It may be left out where the input carries it.
        frequencies_hz: Which of the input's frequencies to keep.
        polarisation: Which of a solver's fields to take. The default is the stronger linear one.
        elevation_deg: The elevation of the cut, in place of the array's.
        load_ohm: The load on each port, for impedances and Touchstone files.
        simulated: Labels an input as simulated that does not say so itself.
        phase_reference: Where a solver has referred its phase: "origin", "element" for each
            element's own place, or "auto" to tell from the patterns. `origin` records which.

    Raises:
        PhasemodeError: An input is unreadable, the kinds cannot be mixed, or the array is missing.

    >>> calibrate("example:chamber").array.elements
    8
    """
    choices = Choices(frequencies_hz, polarisation, elevation_deg, load_ohm, phase_reference)
    paths = [
        locate(each) for each in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
    ]
    if array and elevation_deg is not None:
        array = replace(array, elevation_deg=elevation_deg)
    return judged(_fit_patterns(paths, array, choices).calibration(paths, simulated))


def _fit_patterns(paths: list[Path], array: Array | None, choices: Choices) -> FittedPatterns:
    kinds = {path: kind_of(path) for path in paths}
    found = set(kinds.values())

    def of(kind: str) -> list[Path]:
        return [path for path in kinds if kinds[path] == kind]

    if not found:
        raise PhasemodeError("There is nothing to calibrate from. Name a file.")
    if found <= {"sweep", "list"}:
        listed = [each for path in of("list") for each in listed_recordings(path)]
        return from_sweep([*((path, None) for path in of("sweep")), *listed], array, choices)
    if found <= {"solver", "positions"}:
        if fitted := from_solver(of("solver"), of("positions"), array, choices):
            return fitted
        raise NoArrayError
    if found == {"calibration"}:
        return _merged(paths, array, choices)
    if found == {PUBLISHED}:
        array = array or load_antenna("monopole8").array
        return FittedPatterns(
            PUBLISHED,
            array,
            {array.frequency_hz: Fit(published_manifold(array), np.nan)},
            simulated=True,
        )
    if array is None:
        raise NoArrayError
    return _fit_tables(paths, found, array, choices)


def _fit_tables(
    paths: list[Path], found: set[str], array: Array, choices: Choices
) -> FittedPatterns:
    """Tables of patterns, or one of impedances. Neither kind describes its array."""
    if found == {"patterns"}:
        return from_pattern_tables(paths, array, choices)
    if len(paths) > 1:
        raise PhasemodeError(
            f"These inputs cannot be joined ({', '.join(sorted(found))}). "
            "Calibrate from one at a time."
        )
    with about(paths[0]):
        read = networks.read_touchstone if found == {"touchstone"} else networks.read_impedances
        return from_network(read(paths[0]), array, choices)


def _merged(paths: list[Path], array: Array | None, choices: Choices) -> FittedPatterns:
    fits: dict[float, Fit] = {}
    simulated = False
    for path in paths:
        calibration = load_calibration(path)
        with about(path):
            array = Antenna(array or calibration.array, calibration).array
            if fits.keys() & calibration.manifolds.keys():
                raise PhasemodeError("another calibration has the same frequency. Leave one out.")
        origin = calibration.origin
        error_db = origin.held_out_error_db
        fits |= {
            hz: Fit(m, np.nan if error_db is None else error_db, faults=origin.found_faults())
            for hz, m in calibration.manifolds.items()
        }
        simulated |= origin.simulated
    assert array
    return FittedPatterns(
        "calibrations", array, {hz: fits[hz] for hz in choices.picked(fits)}, None, simulated
    )
