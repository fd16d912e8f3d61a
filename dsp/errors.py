"""The one error and the one warning that the product raises."""

import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np

# Where a caller gets each type that is not simply built by hand.
_HOW_TO_GET = {
    "Antenna": 'load_antenna("monopole8")',
    "Array": 'load_antenna("monopole8").array',
    "ArrayModel": 'load_antenna("monopole8").model()',
    "Beam": "design_beam(model, settings)",
    "Calibration": "calibrate(inputs, array)",
    "Covariance": "Covariance.of(samples)",
    "Recording": "open_recording(path)",
    "Source": "open_source(name)",
}


class PhasemodeError(ValueError):
    """A fault that the user can mend. The message names the cause and the cure.

    >>> from phasemode.dsp import Ring
    >>> try:
    ...     Ring(elements=8, radius_m=-1)
    ... except PhasemodeError as error:
    ...     print(error)
    radius_m is -1; it must be a finite number above 0.
    """


class PhasemodeWarning(UserWarning):
    """A file opened, but something about it deserves the user's attention.

    To treat such files as errors:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", PhasemodeWarning)
    """


def require_range(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    """Refuse a value that is not finite or lies outside [low, high]."""
    if low <= value <= high and abs(value) != math.inf:
        return
    if math.isfinite(low) and math.isfinite(high):
        wanted = f"between {low:.10g} and {high:.10g}"
    elif math.isfinite(low):
        wanted = f"a finite number, at least {low:.10g}"
    else:
        wanted = "a finite number"
    raise PhasemodeError(f"{name} is {value}; it must be {wanted}.")


def require_positive(name: str, value: float) -> None:
    """Refuse a value that is not finite and above zero."""
    if not 0 < value < math.inf:
        raise PhasemodeError(f"{name} is {value}; it must be a finite number above 0.")


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    """Refuse a name that is not among the choices, and list them."""
    if value not in choices:
        raise PhasemodeError(f"There is no {name} {value!r}. Choose one of: {', '.join(choices)}.")


def require_type(name: str, value: object, *kinds: type | None) -> None:
    """Refuse a value of none of these types, and say how to get one. `None` allows None."""
    for kind in kinds:
        if value is None if kind is None else isinstance(value, kind):
            return
    raise wrong_type(name, value, ["None" if kind is None else kind.__name__ for kind in kinds])


def wrong_type(name: str, value: object, names: Collection[str]) -> PhasemodeError:
    """The error for a value that is of none of the named types."""
    cure = "".join(f" Get one from {_HOW_TO_GET[each]}." for each in names if each in _HOW_TO_GET)
    return PhasemodeError(
        f"{name} must be of type {' or '.join(names)}, not {type(value).__name__}.{cure}"
    )


def require_shape(name: str, value: object, *axes: int | str) -> None:
    """Refuse anything but a NumPy array of numbers with these axes.

    An axis is a length, or a name that stands for any length: `(8, "samples")`. Axes with the
    same name must be equally long.
    """
    if not isinstance(value, np.ndarray):
        fault = f", not {type(value).__name__}"
    elif value.dtype.kind not in "iufc":
        fault = f"; it holds {value.dtype}"
    elif not _has_axes(value.shape, axes):
        fault = f"; its shape is {value.shape}"
    else:
        return
    shape = ", ".join(map(str, axes))
    raise PhasemodeError(f"{name} must be a NumPy array of numbers shaped ({shape}){fault}.")


@lru_cache(maxsize=64)
def _has_axes(shape: tuple[int, ...], axes: tuple[int | str, ...]) -> bool:
    lengths = dict(zip(axes, shape, strict=False))
    return shape == tuple(lengths.get(a) if isinstance(a, str) else a for a in axes)
