"""The RF spectrum at the elements and at a beam's output."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .types import ComplexArray, FloatArray, Samples
from .units import power_db

_BINS = 512
_SEGMENTS = 16


class RfSpectrum(NamedTuple):
    """Levels in dBFS, on which a tone reads its power, at offsets in cycles per sample."""

    offsets: FloatArray
    element_db: FloatArray
    beam_db: FloatArray | None


def rf_spectrum(samples: Samples, weights: ComplexArray | None) -> RfSpectrum:
    """Welch's estimate for the mean element and for y = wᴴx.

    It is for display, so it takes a bounded number of segments, spread over the block.
    """
    length = samples.shape[1]
    bins = min(_BINS, max(length // 4, 1))
    starts = np.linspace(0, length - bins, min(_SEGMENTS, 2 * length // bins - 1)).astype(int)
    # One single-precision buffer, transformed in place: fresh pages cost more than the FFT does.
    spectra = np.empty((len(starts), len(samples), bins), dtype=np.complex64)
    for segment, start in zip(spectra, starts, strict=True):
        segment[:] = samples[:, start : start + bins]
    spectra *= _window(bins)
    np.fft.fft(spectra, norm="forward", out=spectra)

    def level_db(values: Samples) -> FloatArray:
        magnitudes = np.abs(values).reshape(-1, bins)
        power = np.einsum("sb,sb->b", magnitudes, magnitudes, dtype=float) / len(magnitudes)
        return np.fft.fftshift(power_db(power))

    beam_db = None if weights is None else level_db(weights.conj().astype(np.complex64) @ spectra)
    offsets = np.fft.fftshift(np.fft.fftfreq(bins)).astype(float)
    return RfSpectrum(offsets, level_db(spectra), beam_db)


@lru_cache(maxsize=4)
def _window(bins: int) -> NDArray[np.float32]:
    window = np.kaiser(bins + 2, 10)[1:-1]
    return np.asarray(window / window.mean(), dtype=np.float32)
