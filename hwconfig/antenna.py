"""An array together with its calibration, from files or presets."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import msgspec
import numpy as np

from ..dsp import Array, ArrayModel, Manifold, PhasemodeError
from ..dsp.arguments import check_fields, checked
from ..dsp.calibration.frequencies import manifold_at
from ..fileio.files import PathLike, about
from ..fileio.text import convert, names_format, read_toml
from .calibration import FORMAT, Calibration, load_calibration

_PRESETS = Path(__file__).parent / "presets"

SWITCHED_LIMIT = (
    "A switched ring gives one snapshot a sweep, of a scene that must hold still. That is enough "
    "for one bearing, a pattern and a calibration, and not for a beam's IQ."
)


class NoArrayError(PhasemodeError):
    """Nothing says which array is meant."""

    def __init__(self) -> None:
        super().__init__(
            "No array was given. Name one with --array: a TOML file, or a preset "
            f"({', '.join(preset_names())})."
        )


@dataclass(frozen=True, eq=False)
class Antenna:
    """An array's geometry together with its calibration. `load_antenna` reads one from files.

    Args:
        array: Where the elements stand, and the frequency.
        calibration: The measured or solved patterns. Without one, the elements are as `array` says.

    Raises:
        PhasemodeError: The calibration is of another array.

    >>> from phasemode.dsp import Array, Ring
    >>> Antenna(Array(433e6, ring=Ring(5, radius_m=0.2))).patterns_summary()
    'ideal elements (no calibration)'
    """

    array: Array
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if self.calibration and (
            difference := array_difference(self.array, self.calibration.array)
        ):
            raise PhasemodeError(
                f"The calibration is for another array: {difference}. "
                "Calibrate this array, or use the array that was calibrated."
            )

    @property
    def has_patterns(self) -> bool:
        """Whether there is anything to compensate: a calibration, or modelled coupling."""
        return bool(self.calibration or (self.array.element and self.array.element.load_ohm))

    @property
    def simulated(self) -> bool:
        """Whether the patterns come from a field solver or an element model."""
        if self.calibration:
            return self.calibration.origin.simulated
        return self.array.element is not None and self.array.element.model != "isotropic"

    @checked
    def model(
        self, compensation: str | None = None, frequency_hz: float | None = None
    ) -> ArrayModel:
        """The array's steering vectors, which beams and bearings are computed from.

        Args:
            compensation: How much of the calibration the algorithms know: "none", "diagonal" or
                "full". The default is "full" where there are patterns.
            frequency_hz: The carrier, if it is not the array's own.
        """
        array = self.array
        if frequency_hz is not None:
            array = msgspec.structs.replace(array, frequency_hz=frequency_hz)
        notes: tuple[str, ...] = (SWITCHED_LIMIT,) if array.feed == "switched" else ()
        if self.calibration is None and self.has_patterns:
            return ArrayModel(
                array, Manifold.ideal(array, coupled=True), compensation or "full", notes
            )
        if self.calibration is None:
            return ArrayModel(array, None, compensation or "none", notes)
        measured, warnings = manifold_at(self.calibration.manifolds, array)
        if failure := self.calibration.origin.failure:
            notes += (f"The calibration failed its checks. {failure}",)
        return ArrayModel(array, measured, compensation or "full", notes + warnings)

    def patterns_summary(self) -> str:
        """What the element patterns are, in a few words."""
        if self.calibration is None:
            return f"{'simulated' if self.simulated else 'ideal'} elements (no calibration)"
        return "simulated patterns" if self.simulated else "calibrated patterns"


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


@checked
def load_antenna(array: PathLike | None = None, calibration: PathLike | None = None) -> Antenna:
    """Load an array, a calibration, or both.

    Args:
        array: An array file (TOML) or a preset's name. A calibration holds its array, so this
            may be left out.
        calibration: A calibration file, which replaces a preset's own patterns.

    Raises:
        PhasemodeError: Neither is given, a file is missing or damaged, or they do not match.

    >>> load_antenna("monopole8").array.elements
    8
    """
    loaded = None if calibration is None else load_calibration(calibration)
    if array is None:
        if loaded is None:
            raise NoArrayError
        return Antenna(loaded.array, loaded)
    antenna = _preset(str(array)) if str(array) in preset_names() else _from_file(array)
    return antenna if loaded is None else Antenna(antenna.array, loaded)


def given_antenna(array: PathLike | Antenna | None, calibration: PathLike | None) -> Antenna | None:
    """The antenna that `--array` and `--calibration` name, or None if neither is given."""
    if isinstance(array, Antenna):
        return Antenna(array.array, load_calibration(calibration)) if calibration else array
    return load_antenna(array, calibration) if array or calibration else None


def named_antenna(
    array: str | Array | None, calibration: str | None, folder: Path
) -> Antenna | None:
    """The antenna that a scene or a radio file names, with paths taken from its folder."""
    path = folder / calibration if calibration else None
    if isinstance(array, str):
        return load_antenna(array if array in preset_names() else folder / array, path)
    if array is None:
        return load_antenna(None, path) if path else None
    return Antenna(array, load_calibration(path) if path else None)


def _from_file(path: PathLike) -> Antenna:
    with about(path):
        if not Path(path).exists():
            raise PhasemodeError(
                "no such file or preset. Check the name; "
                f"the presets are {', '.join(preset_names())}."
            )
        if not names_format(path, FORMAT):
            return Antenna(convert(read_toml(path), Array))
    return load_antenna(calibration=path)


@cache
def _preset(name: str) -> Antenna:
    """A preset is an array file and, beside it, the patterns that a field solver gave for it."""
    array = _from_file(_PRESETS / f"{name}.toml").array
    patterns = _PRESETS / f"{name}.csv"
    if not patterns.exists():
        return Antenna(array)
    from .calibrating import Choices, from_pattern_tables

    fitted = from_pattern_tables([patterns], array, Choices(), measured=False)
    return Antenna(array, fitted._replace(frequency_assumed=False).calibration([patterns], True))


def array_difference(array: Array, other: Array, name: str = "this one") -> str | None:
    """How the second array's geometry or feed differs from the first's, or None if it does not."""
    if array.elements != other.elements:
        return f"it has {other.elements} elements and {name} has {array.elements}"
    if (array.feed == "butler") != (other.feed == "butler"):
        return f"its feed is {other.feed} and {name}'s is {array.feed}"
    shifts_m = np.linalg.norm(array.positions() - other.positions(), axis=1)
    if shifts_m.max() > 0.002 * other.wavelength_m:
        return (
            f"its element {shifts_m.argmax()} stands {shifts_m.max() * 1e3:.3g} mm from where "
            f"{name} has it"
        )
    for key in ("elevation_deg", "wave_speed_m_s"):
        ours, theirs = getattr(array, key), getattr(other, key)
        if not np.isclose(ours, theirs, rtol=1e-3):
            return f"its {key} is {theirs:g} and {name}'s is {ours:g}"
    return None
