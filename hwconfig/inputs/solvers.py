"""Far fields from HFSS (.ffd), CST (.ffs), FEKO (.ffe), GRASP (.cut) and NEC's printed output."""

import re
from collections.abc import Callable

import numpy as np

from ...dsp import PhasemodeError
from .fields import FarField, from_circular, from_ludwig3
from .lines import Lines
from .reports import is_cst_table, is_hfss_report, read_cst_table, read_hfss_report

Reader = Callable[[str, str], list[FarField]]

_ROW = re.compile(r"[-+]?\d*\.\d+\s")
_NEC_COMMENTS = re.compile(r"- COMMENTS -.*?(?=- STRUCTURE SPECIFICATION -)", re.DOTALL)
_HFSS_HEADER = re.compile(r"(?:(?:[-+.\dEe]+[ \t,]+){2}\d+[ \t,]*\n\s*){2}")
# V_INI, V_INC, V_NUM, C, ICOMP, ICUT and NCOMP
_GRASP_HEADER = re.compile(
    r"\s*(?:[-+.\dEe]+[ \t]+){2}\d+[ \t]+[-+.\dEe]+[ \t]+-?\d+[ \t]+[12][ \t]+[23][ \t]*$",
    re.MULTILINE,
)


def read_hfss(name: str, text: str) -> list[FarField]:
    """Phi runs fastest. The file does not state its phase reference, which is a setting."""
    if mixed := re.search(r"(?m)^ *-?\d+,\d\S*[ \t]+-?\d+,\d", text):
        line = text.count("\n", 0, mixed.start()) + 1
        raise PhasemodeError(f"line {line} has decimal commas. Export it with decimal points.")
    lines = Lines(text.replace(",", " "))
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
        rows = np.c_[theta, phi, values]
        fields.append(FarField.from_rows(name, frequency_hz, rows, None, stated=False))
    _require_end(lines)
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
    _require_end(lines)
    return fields


def _require_end(lines: Lines) -> None:
    """Samples beyond those announced mean that the grid is not as the header says."""
    if re.match(r"(?i)[-+.\d]|frequency", lines.peek()):
        raise PhasemodeError(
            f"it goes on after line {lines.number}, where its header says that it ends. "
            "Export it again."
        )


def read_feko(name: str, text: str) -> list[FarField]:
    """Each configuration is one element. Phase is referred to each request's origin."""
    lines, element = Lines(text, "**"), name
    fields: list[FarField] = []
    while lines.peek():
        header = _feko_header(lines)
        element = f"{name} {header[key]}" if (key := "configuration name") in header else element
        if header.get("coordinate system", "spherical").lower() != "spherical":
            while lines.peek() and not lines.peek().startswith("#"):
                lines.take()
            if not (fields or lines.peek()):
                raise PhasemodeError("it is not a spherical far field. Export one.")
            continue
        keys = ("frequency", "no. of theta samples", "no. of phi samples")
        frequency_hz, thetas, phis = lines.numbers(3, [header.get(key, "") for key in keys])
        x, y, z = lines.numbers(3, re.findall(r"[-+.\dEe]+", header.get("origin", "0 0 0")))
        fields.append(
            FarField.from_rows(element, frequency_hz, lines.rows(thetas * phis, 6), (x, y, z))
        )
    return fields


def _feko_header(lines: Lines) -> dict[str, str]:
    header = {}
    while lines.peek().startswith("#"):
        key, _, value = lines.take().lstrip("#").partition(":")
        header[key.strip().lower()] = value.strip()
    if "far" not in header.get("file type", "far").lower():
        raise PhasemodeError(f"it holds {header['file type']!r}. Export a far field.")
    axes = f"{header.get('u-vector', '1 0 0')} {header.get('v-vector', '0 1 0')}"
    found = lines.numbers(6, re.findall(r"[-+.\dEe]+", axes))
    if not np.allclose(found, [1, 0, 0, 0, 1, 0], atol=1e-6):
        raise PhasemodeError(
            f"line {lines.number}: its axes are turned. Export it in global coordinates."
        )
    return header


def read_grasp(name: str, text: str) -> list[FarField]:
    """Polar or conical cuts, each under a line of text. The file states no frequency."""
    lines, fields = Lines(text), []
    while lines.peek():
        if not _GRASP_HEADER.match(lines.peek()):
            lines.take()
        start, step, count, constant, basis, kind, components = lines.numbers(7)
        if basis not in (1, 2, 3) or components != 2:
            raise PhasemodeError(
                f"line {lines.number}: ICOMP is {basis:g} and NCOMP is {components:g}. Export a "
                "far field with the polarisation theta_phi, circular or linear."
            )
        rows = lines.rows(count, 4)
        swept, fixed = start + step * np.arange(len(rows)), np.full(len(rows), constant)
        theta, phi = (swept, fixed) if kind == 1 else (fixed, swept)
        field = np.asarray(rows[:, 0::2] + 1j * rows[:, 1::2], dtype=complex).T
        if basis == 2:  # GRASP forms its circular components from Ludwig's
            field = from_circular(*field)
        if basis != 1:
            field = from_ludwig3(field[0], field[1], phi)
        fields.append(FarField(name, None, theta, phi, field, stated=False))
    return fields


def read_nec(name: str, text: str) -> list[FarField]:
    """Each pattern follows the one source that made it. Phase is referred to the origin."""
    # NEC prints its CM cards, which may say anything.
    text = _NEC_COMMENTS.sub(lambda comments: "\n" * comments[0].count("\n"), text)
    lines, fields = Lines(text), []
    frequency_hz: float | None = None
    sources: list[list[float]] = []
    while lines.peek():
        line = lines.take()
        if found := re.match(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ", line.upper()):
            frequency_hz = 1e6 * lines.numbers(1, [found[1]])[0]
        elif line.strip("- ") == "ANTENNA INPUT PARAMETERS":
            sources = []
            while not lines.peek()[:1].isdigit():
                lines.take()
            while lines.peek()[:1].isdigit():
                # Fortran leaves no space before a minus sign.
                sources.append(lines.numbers(4, re.sub(r"(?<=\d)-", " -", lines.take()).split()))
        elif line.strip("- ") == "RADIATION PATTERNS":
            if len(sources) != 1 or max(map(abs, sources[0][2:])) < 1e-30:
                raise PhasemodeError(
                    f"line {lines.number}: this pattern has {len(sources)} voltage sources. "
                    "Drive one element at a time, with a load on every port."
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


def solver_of(text: str) -> Reader | None:
    """The reader for the solver that wrote the text. It takes the element's name and the text."""
    start = text[:4000].lstrip()
    printed = "RADIATION PATTERNS" in text and "ANTENNA INPUT PARAMETERS" in text
    signs: dict[Reader, object] = {
        read_cst: start.startswith("// CST Farfield"),
        read_feko: re.search(r"(?im)^##file type", start),
        read_nec: printed or "NUMERICAL ELECTROMAGNETICS CODE" in start,
        read_hfss: _HFSS_HEADER.match(start),
        read_grasp: any(map(_GRASP_HEADER.match, start.split("\n")[:2])),
        read_cst_table: is_cst_table(start),
        read_hfss_report: is_hfss_report(start),
    }
    return next((reader for reader, sign in signs.items() if sign), None)
