"""Far fields from HFSS (.ffd), CST (.ffs), FEKO (.ffe) and NEC's printed output."""

import re
from collections.abc import Callable

import numpy as np

from ...dsp import PhasemodeError
from .fields import FarField, Lines

_ROW = re.compile(r"[-+]?\d*\.\d+\s")


def read_hfss(name: str, text: str) -> list[FarField]:
    """Phi runs fastest. Phase is referred to the element's own place."""
    lines = Lines(text)
    (theta_0, theta_1, thetas), (phi_0, phi_1, phis) = lines.numbers(3), lines.numbers(3)
    blocks = 1.0
    if lines.peek().lower().startswith("frequencies"):
        (blocks,) = lines.numbers(1, lines.take().split()[1:])
    fields = []
    for _ in range(max(int(blocks), 1)):
        frequency_hz = None
        if lines.peek().lower().startswith("frequency"):
            (frequency_hz,) = lines.numbers(1, lines.take().split()[1:])
        values = lines.rows(max(int(thetas), 0) * int(phis), 4)
        theta = np.repeat(np.linspace(theta_0, theta_1, int(thetas)), int(phis))
        phi = np.tile(np.linspace(phi_0, phi_1, int(phis)), int(thetas))
        fields.append(FarField.from_rows(name, frequency_hz, np.c_[theta, phi, values], None))
    return fields


def read_cst(name: str, text: str) -> list[FarField]:
    """Phase is referred to the position in its header."""
    lines = Lines(text, "//")
    if (lines.take(), lines.take().lower()) != ("3.0", "farfield"):
        raise PhasemodeError(
            "it is not a far field of version 3.0. Export it as a farfield source."
        )
    (count,) = lines.numbers(1)
    x, y, z = lines.numbers(3)
    if not np.allclose(lines.rows(2, 3), [[0, 0, 1], [1, 0, 0]], atol=1e-6):
        raise PhasemodeError(
            f"line {lines.number}: its axes are turned. Export it in global coordinates."
        )
    fields = []
    for frequency_hz in lines.rows(4 * int(count), 1)[3::4, 0].tolist():
        phis, thetas = lines.numbers(2)
        rows = lines.rows(phis * thetas, 6)[:, [1, 0, 2, 3, 4, 5]]
        fields.append(FarField.from_rows(name, frequency_hz, rows, (x, y, z)))
    return fields


def read_feko(name: str, text: str) -> list[FarField]:
    """Each configuration is one element. Phase is referred to the request's origin."""
    lines, fields = Lines(text, "**"), []
    header: dict[str, str] = {}
    while lines.peek():
        while lines.peek().startswith("#"):
            key, _, value = lines.take().lstrip("#").partition(":")
            header[key.strip().lower()] = value.strip()
        if header.get("coordinate system", "").lower() != "spherical":
            raise PhasemodeError(
                f"line {lines.number}: it is not a spherical far field. Export one."
            )
        if "u-vector" in header or "v-vector" in header:
            axes = re.findall(
                r"[-+.\dEe]+",
                header.get("u-vector", "1 0 0") + " " + header.get("v-vector", "0 1 0"),
            )
            if not np.allclose(lines.numbers(6, axes), [1, 0, 0, 0, 1, 0], atol=1e-6):
                raise PhasemodeError(
                    f"line {lines.number}: its axes are turned. Export it in global coordinates."
                )
        keys = ("frequency", "no. of theta samples", "no. of phi samples")
        frequency_hz, thetas, phis = lines.numbers(3, [header.get(key, "") for key in keys])
        x, y, z = lines.numbers(3, re.findall(r"[-+.\dEe]+", header.pop("origin", "0 0 0")))
        element = f"{name} {header.get('configuration name', '')}".strip()
        fields.append(
            FarField.from_rows(element, frequency_hz, lines.rows(thetas * phis, 6), (x, y, z))
        )
    return fields


def read_nec(name: str, text: str) -> list[FarField]:
    """Each pattern follows the one source that made it. Phase is referred to the origin."""
    lines, fields = Lines(text), []
    frequency_hz: float | None = None
    sources: list[list[float]] = []
    while lines.peek():
        line = lines.take()
        if found := re.match(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ", line.upper()):
            frequency_hz = 1e6 * lines.numbers(1, [found[1]])[0]
        elif "ANTENNA INPUT PARAMETERS" in line:
            sources = []
            while not lines.peek()[:1].isdigit():
                lines.take()
            while lines.peek()[:1].isdigit():
                # Fortran leaves no space before a minus sign.
                sources.append(lines.numbers(4, re.sub(r"(?<=\d)-", " -", lines.take()).split()))
        elif "RADIATION PATTERNS" in line:
            if len(sources) != 1 or max(map(abs, sources[0][2:])) < 1e-30:
                raise PhasemodeError(
                    f"line {lines.number}: this pattern has {len(sources)} voltage sources. "
                    "Drive one "
                    "element at a time, with a load on every port."
                )
            _, segment, real, imaginary = sources[0]
            rows = _nec_rows(lines)
            field = (
                rows[:, 2::2].T
                * np.exp(1j * np.radians(rows[:, 3::2].T))
                / complex(real, imaginary)
            )
            fields.append(
                FarField(
                    f"{name} segment {segment:g}",
                    frequency_hz,
                    rows[:, 0],
                    rows[:, 1],
                    np.asarray(field, dtype=complex),
                )
            )
    return fields


def _nec_rows(lines: Lines) -> np.typing.NDArray[np.float64]:
    while not _ROW.match(lines.peek()):
        lines.take()
    rows = []
    while _ROW.match(lines.peek()):
        words = [word for word in lines.take().split() if not word.isalpha()]
        values = lines.numbers(11, words)
        rows.append(values[:2] + values[-4:])
    if not lines.peek():
        lines.take()  # NEC always prints more after a pattern
    return np.array(rows)


def solver_of(text: str) -> tuple[str, Callable[[str, str], list[FarField]]] | None:
    """The solver that wrote the text, and its reader."""
    start = text[:4000].lstrip()
    if start.startswith("// CST Farfield"):
        return "CST", read_cst
    if start.lower().startswith("##file type"):
        return "FEKO", read_feko
    if "NUMERICAL ELECTROMAGNETICS CODE" in start or "RADIATION PATTERNS" in text:
        return "NEC", read_nec
    if re.match(r"(?:(?:[-+.\dEe]+[ \t]+){2}\d+[ \t]*\n){2}", start):
        return "HFSS", read_hfss
    return None
