"""Among a file's named variables, find the IQ, the sample rate and the centre frequency."""

import math
import re
import warnings
from dataclasses import replace
from pathlib import Path

from ...dsp import PhasemodeError, PhasemodeWarning
from ..hints import Hints
from ..joining import joined
from ..names import natural_order
from ..recording import Recording, Segment
from .matrix import Matrix, as_recording, channel_axis, paired

MAX_VARIABLES = 2**14
MAX_DEPTH = 8
# Matched without case or underscores.
_RATE = r"(fs|sr|srate|rate|(baseband)?samp(le|ling)?(rate|freq|frequency))(hz)?"
_FREQUENCY = r"(fc|rxlo|frequency|(cent(er|re)|carrier)freq(uency)?)(hz)?"
_PARTS = (("i", "q"), ("re", "im"), ("real", "imag"))

Variables = dict[str, Matrix]


def require_few_variables(count: int) -> None:
    if count > MAX_VARIABLES:
        raise PhasemodeError(f"it has over {MAX_VARIABLES} variables. Save the IQ alone.")


def from_variables(path: Path, variables: Variables, hints: Hints) -> Recording:
    """A field of a struct is named as in `capture.iq`. What the user states outranks a name."""
    found = _complex(variables)
    parts = [
        replace(as_recording(path, found[n], channel_axis(path, found[n].shape, hints)), name=n)
        for n in _chosen(path, found, hints)
    ]
    return replace(
        joined(path.name, parts),
        sample_rate_hz=hints.sample_rate_hz or _hertz(path, variables, _RATE, "--rate"),
        segments=(
            Segment(0, hints.frequency_hz or _hertz(path, variables, _FREQUENCY, "--frequency")),
        ),
        files=(path,),
    )


def _complex(variables: Variables) -> Variables:
    """The complex variables, with those that are saved as two real ones, such as I and Q."""
    arrays = {name: matrix for name, matrix in variables.items() if matrix.size > 1}
    found = {name: matrix for name, matrix in arrays.items() if matrix.is_complex}
    real = {name.lower(): name for name in arrays if name not in found}
    for lower, name in real.items():
        stem, ending = re.split(r"(?=[^._]*\Z)", lower, maxsplit=1)
        if other := real.get(stem + dict(_PARTS).get(ending, "\0")):
            i, q = arrays[name], arrays[other]
            if (i.shape, i.dtype) == (q.shape, q.dtype):
                found[name] = replace(i, is_complex=True, cut=paired(i.cut, q.cut))
    return found


def _chosen(path: Path, found: Variables, hints: Hints) -> list[str]:
    """The largest matrix that fits the array, or numbered vectors with one for each channel."""
    if not found:
        raise PhasemodeError("it holds no complex matrix. Save the IQ as complex numbers, I + jQ.")
    if hints.variable:
        if hints.variable not in found:
            raise PhasemodeError(
                f"it has no complex variable `{hints.variable}`. Choose one of: {', '.join(found)}."
            )
        return [hints.variable]
    groups: dict[tuple[str, int], list[str]] = {}
    for name in sorted(found, key=natural_order):
        is_vector = 1 in found[name].shape
        key = re.sub(r"\d+", "#", name) if is_vector else name
        groups.setdefault((key, found[name].size), []).append(name)

    def rank(names: list[str]) -> tuple[bool, int]:
        matrix = found[names[0]]
        is_vector = 1 in matrix.shape
        fits = hints.expected_channels in ((len(names),) if is_vector else matrix.shape)
        return fits, len(names) * matrix.size

    # Weights and a covariance fit the array too, but are small beside the samples.
    largest = max(rank(names)[1] for names in groups.values())
    large = (names for names in groups.values() if rank(names)[1] > largest / 100)
    best, *others = sorted(large, key=rank, reverse=True)
    if others:
        cure = f"Name the one that holds the IQ, as in {path.name}:{others[0][0]}."
        if rank(others[0]) == rank(best):
            raise PhasemodeError(f"`{best[0]}` and `{others[0][0]}` are alike in size. {cure}")
        warnings.warn(
            f"{path} holds several complex matrices, and `{best[0]}` is used. {cure}",
            PhasemodeWarning,
            stacklevel=5,
        )
    return best


def _hertz(path: Path, variables: Variables, pattern: str, option: str) -> float | None:
    values = {}
    for name, matrix in variables.items():
        word = name.rpartition(".")[2].replace("_", "").lower()
        if matrix.shape == (1, 1) and not matrix.is_complex and re.fullmatch(pattern, word):
            value = float(matrix.cut(0, 0, 1)[0, 0])
            if 0 < value < math.inf:
                values[value] = name
    if len(values) > 1:
        names = " and ".join(f"`{name}`" for name in values.values())
        message = f"{path}: {names} disagree, so none is used. Give {option}."
        warnings.warn(message, PhasemodeWarning, stacklevel=5)
    return next(iter(values)) if len(values) == 1 else None
