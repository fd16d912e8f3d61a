"""A calibration: an array's real patterns, and the file that keeps them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..dsp import Array, Manifold, PhasemodeError
from ..dsp.arguments import check_fields, checked
from ..dsp.calibration.fitting import Fault
from ..dsp.description import Description
from ..dsp.errors import require_positive, require_range
from ..dsp.types import ComplexArray
from ..fileio.files import PathLike, about, replacing
from ..fileio.text import convert, names_format, plain, read_json, readable_json, require_format

FORMAT = "phasemode-calibration"
VERSION = 2
# Cuts at other elevations are most of a file, so they keep only this many digits.
_CUT_DIGITS = 5


class Origin(Description, frozen=True):
    """Where a calibration came from.

    `held_out_error_db` is its cross-validation error, and `faults` is what was found wrong with the
    measurements, which the patterns alone cannot show. `failure` is why it should not be used, if
    so. `turned_deg` is how far the source went counter-clockwise in a free turn.
    `assumed_frequency_hz` is the array's frequency, if it was taken for an input that states none.
    """

    kind: str
    files: tuple[str, ...] = ()
    simulated: bool = False
    stops: int | None = None
    held_out_error_db: float | None = None
    polarisation: str | None = None
    faults: tuple[str, ...] = ()
    failure: str | None = None
    turned_deg: float | None = None
    phase_reference: str | None = None
    assumed_frequency_hz: float | None = None

    def found_faults(self) -> tuple[Fault, ...]:
        """The `faults` and the `failure`, which need not be among them."""
        texts = dict.fromkeys(filter(None, (*self.faults, self.failure)))
        return tuple(Fault(text, fatal=text == self.failure) for text in texts)


class _StoredCut(Description, frozen=True):
    elevation_deg: float
    real: list[list[float]]
    imag: list[list[float]]


class _StoredManifold(Description, frozen=True):
    frequency_hz: float
    real: list[list[float]]
    imag: list[list[float]]
    error: float | None = None
    sector_deg: tuple[float, float] | None = None
    cuts: tuple[_StoredCut, ...] = ()
    azimuth_error_deg: float = 0.0
    scatter: float = 0.0


class _Stored(Description, frozen=True):
    format: str
    version: int
    array: Array
    origin: Origin
    manifolds: list[_StoredManifold]


@dataclass(frozen=True, eq=False)
class Calibration:
    """An array's real element patterns. `calibrate` makes one, and `load_antenna` reads one.

    Attributes:
        array: The array that was calibrated.
        manifolds: Its steering vectors over azimuth, for each frequency in Hz.
        origin: The kind of input, its files, and the fit's cross-validation error in dB.

    >>> from phasemode.hwconfig import load_antenna
    >>> load_antenna("monopole8").calibration.save("ring.cal")
    >>> list(load_antenna(calibration="ring.cal").calibration.manifolds)
    [5200000000.0]
    """

    array: Array
    manifolds: dict[float, Manifold]
    origin: Origin

    def __post_init__(self) -> None:
        check_fields(self)

    @checked
    def save(self, path: PathLike) -> None:
        """Write the calibration at exactly that path, replacing it atomically."""
        with replacing(path) as file:
            file.write(readable_json(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """The content of a calibration file, as plain JSON values."""
        manifolds = [_stored(hz, manifold) for hz, manifold in sorted(self.manifolds.items())]
        return plain(_Stored(FORMAT, VERSION, self.array, self.origin, manifolds))

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """The inverse of `to_dict`. Raises PhasemodeError if the data is damaged or too new."""
        require_format(data, FORMAT, VERSION, "calibration", "calibrate")
        stored = convert(data, _Stored)
        manifolds = {m.frequency_hz: _manifold(m, stored) for m in stored.manifolds}
        require_range("The number of manifolds", len(manifolds), 1)
        return cls(stored.array, manifolds, stored.origin)


def load_calibration(path: PathLike) -> Calibration:
    """Read a calibration, whatever its name."""
    with about(path):
        if not names_format(path, FORMAT):
            raise PhasemodeError(
                "it is not a calibration. `phasemode calibrate` makes one. "
                "A receiver calibration goes with --receiver-calibration."
            )
        return Calibration.from_dict(read_json(path))


def _stored(frequency_hz: float, manifold: Manifold) -> _StoredManifold:
    cuts = []
    for elevation_deg, cut in sorted(manifold.cuts.items()):
        if cut.any():
            rounded = cut.round(_CUT_DIGITS - int(np.ceil(np.log10(np.abs(cut).max()))))
            cuts.append(_StoredCut(elevation_deg, rounded.real.tolist(), rounded.imag.tolist()))
    series = manifold.coefficients
    return _StoredManifold(
        frequency_hz,
        series.real.tolist(),
        series.imag.tolist(),
        manifold.error,
        manifold.sector_deg,
        tuple(cuts),
        manifold.azimuth_error_deg,
        manifold.scatter,
    )


def _manifold(stored: _StoredManifold, file: _Stored) -> Manifold:
    require_positive("frequency_hz", stored.frequency_hz)
    error, held_out_db = stored.error, file.origin.held_out_error_db
    if file.version == 1 and held_out_db is not None:
        require_range("held_out_error_db", held_out_db, -1000, 1000)
        error = 10 ** (held_out_db / 10)
    if error is not None:
        require_range("error", error, 0, 1e100)
    if stored.sector_deg:
        require_range("The start of sector_deg", stored.sector_deg[0], -360, 360)
        require_range("The span of sector_deg", stored.sector_deg[1], 1, 360)
    for cut in stored.cuts:
        require_range("A cut's elevation_deg", cut.elevation_deg, -90, 90)
    cuts = {cut.elevation_deg: _series(cut, file.array) for cut in stored.cuts}
    require_range("azimuth_error_deg", stored.azimuth_error_deg, 0, 180)
    require_range("scatter", stored.scatter, 0, 1e100)
    series = _series(stored, file.array)
    return Manifold(
        series, error, stored.sector_deg, cuts, stored.azimuth_error_deg, stored.scatter
    )


def _series(stored: _StoredManifold | _StoredCut, array: Array) -> ComplexArray:
    lengths = {len(row) for row in (*stored.real, *stored.imag)}
    rows = {len(stored.real), len(stored.imag)}
    if rows != {array.ports} or len(lengths) != 1 or min(lengths) % 2 == 0:
        raise PhasemodeError(
            f"the calibration is damaged: it needs {array.ports} rows of one odd length in "
            "`real` and in `imag`. Restore it or calibrate again."
        )
    parts = np.array([stored.real, stored.imag])
    if not 1e-100 < np.abs(parts).max(initial=0) < 1e100:
        raise PhasemodeError(
            "the calibration is damaged: its coefficients are all 0 or not finite. "
            "Restore it or calibrate again."
        )
    return np.asarray(parts[0] + 1j * parts[1])
