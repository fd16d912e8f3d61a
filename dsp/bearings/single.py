"""One source in each of many blocks at once. It gives what `find_bearings` does, far sooner."""

from collections.abc import Sequence

import numpy as np

from ..covariance import Covariance
from ..health import all_well
from ..model import ArrayModel
from .bearing import BearingScan, BearingSettings
from .count import faintest_power, stands_out
from .doubts import unrelated
from .likelihood import null_spectrum_db
from .quality import MOST_DOUBT, UNKNOWN_DEG
from .results import made, scan_of
from .search import peaks_deg


def find_single_bearings(
    model: ArrayModel, covariances: Sequence[Covariance], settings: BearingSettings
) -> list[BearingScan | None]:
    """None stands for a block that is not plain: one with no clear signal, a fault, or DC."""
    scans: list[BearingScan | None] = [None] * len(covariances)
    manifold, elements = model.assumed, model.assumed.elements
    if (
        settings != BearingSettings("ml", 1, settings.squelch_db, dc=settings.dc)
        or model.facing_deg is not None
    ):
        return scans
    plain = [
        n
        for n, each in enumerate(covariances)
        if each.mean is None and each.finite and len(each.matrix) == elements
    ]
    if not plain or manifold.least_difference <= 2 * MOST_DOUBT:
        return scans
    matrices = np.array([covariances[n].matrix for n in plain])
    samples = np.array([covariances[n].count for n in plain])
    values, vectors = np.linalg.eigh(matrices)
    scale = np.maximum(values[:, -1], 1e-300)
    matrices /= scale[:, None, None]
    levels = matrices.diagonal(axis1=1, axis2=2).real
    clear = all_well(matrices) & stands_out(
        1 / np.maximum(levels.max(axis=1), 1e-9), elements, samples
    )

    clear &= ~unrelated(matrices, samples).any(axis=1)

    heard = vectors[:, :, -1].conj() @ manifold.scan
    shares = heard.real**2 + heard.imag**2
    azimuths_deg = np.concatenate([peaks_deg(each, 1) for each in shares])
    spectra_db = null_spectrum_db(shares)

    # The closed form of `judge` for one bearing.
    a, slope = manifold.with_slope(azimuths_deg).mT
    response = (matrices @ a[:, :, None])[:, :, 0]
    gain, lean, output = (
        np.vecdot(a, a).real + 1e-100,
        np.vecdot(a, slope),
        np.vecdot(a, response).real,
    )
    total = levels.sum(axis=1) + 1e-50
    noise = np.maximum((total - output / gain) / (elements - 1), 1e-12 * total)
    received = output / gain**2 + 1e-100
    power = np.maximum(received - noise / gain, 1e-12 * total)
    steepness = np.maximum(np.vecdot(slope, slope).real - np.abs(lean) ** 2 / gain, 1e-12)
    variance = 1 / (2 * samples / noise * steepness * power**2 / received + 1 / np.pi**2)
    stray = (np.vecdot(response, response).real - output**2 / gain) / gain**2 / (elements - 1)
    misfit = np.maximum(stray - 3 * noise * received / samples, 0) / power**2
    bias = (np.vecdot(slope, response).real - lean.real * output / gain) / (
        gain * steepness * power
    )
    variance += np.maximum(misfit / (2 * steepness), bias**2 - variance)
    sigmas_deg = np.minimum(np.degrees(np.sqrt(variance)), UNKNOWN_DEG)

    quiet = np.maximum(values[:, :-1], 0).mean(axis=1)
    rows = np.transpose([azimuths_deg, sigmas_deg, power * scale, quiet]).tolist()
    for k in np.flatnonzero(clear).tolist():
        azimuth_deg, sigma_deg, level, floor = rows[k]
        bearings = [made(model, azimuth_deg, sigma_deg, level, ())]
        faintest = faintest_power(floor, elements, covariances[plain[k]].count)
        scans[plain[k]] = scan_of(
            model, settings, bearings, spectra_db[k], model.warnings, faintest
        )
    return scans
