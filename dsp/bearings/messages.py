"""The warnings about bearings. Each names a cause and a cure, in words that no block changes."""

from collections.abc import Iterable, Sequence

from ..health import channel_names

DC_SPIKE = (
    "The samples hold a constant that comes from no one direction. It is taken for a receiver's "
    "DC spike, and left out. To keep it, give --dc keep."
)
SPUR = (
    "A signal is equal on every channel. It is taken for a receiver's spur, and left out. If it "
    "is a source overhead, give --elevation search."
)
CLIPPED = (
    "The samples are clipped, and clipping bends bearings and makes false ones. Weak signals are "
    "left out. Lower the gain, or add an attenuator."
)
DELAYS = (
    "The channels seem to have different delays, which bend bearings and make false ones. Measure "
    "the delays with calibrate-receiver and a noise source, or choose a narrower band."
)
INTERFERENCE = (
    "A signal does not fit the array from any direction, and is left out. It may be a receiver's "
    "spur, or come only by echoes. Choose a band without it."
)
CROWDED = (
    "There are more signals or echoes than the array can separate, so the bearings are doubtful "
    "and their sigma is widened. Choose a narrower band."
)
BRIEF = (
    "A block is too short to tell its signal from noise, so it gives no bearing. Use longer "
    "blocks, or a wider band."
)
FILTERED = (
    "A block holds too few independent samples to count its signals: its noise is far narrower "
    "than the sample rate. Use longer blocks, or give the number of sources."
)
NO_DIRECTION = (
    "A signal is on the air, but its azimuth cannot be told, so it gives no bearing. It may be "
    "nearly overhead or too weak, or the array may be too small for the frequency."
)
TWO_ELEMENTS = (
    "Two elements cannot show an echo or a second signal, so sigma allows for an echo 15 dB down. "
    "A stronger one moves the bearing further. More elements would show it."
)
THREE_ELEMENTS = (
    "The signal fits only as a raised source, and three elements cannot tell that from receivers "
    "with unequal phases. If it is not raised, calibrate the receivers with `calibrate-receiver`."
)
TOO_FEW_CHANNELS = "Too few channels are left for that many sources. Mend them, or ask for fewer."
AMBIGUOUS = (
    "A bearing is ambiguous: the array cannot tell it from the other directions that are listed "
    "with it. Set the elements closer together."
)
_MISFIT = "The signal does not fit the array, so its bearing may be wrong."
UNUSED_PATTERNS = (
    f"{_MISFIT} The compensation is none, so the array's known patterns are not used. "
    "Set it to full."
)


def misfit(calibrated: bool) -> str:
    antenna = "calibration" if calibrated else "array file"
    further = "" if calibrated else " If the elements couple, calibrate the array with `calibrate`."
    return (
        f"{_MISFIT} Calibrate the receivers with `calibrate-receiver`, and check that the "
        f"{antenna} and the frequency are those of this array. Strong echoes do this too.{further}"
    )


def swapped(pairs: Sequence[tuple[int, int]]) -> str:
    first, *others = (channel_names(sorted(pair)) for pair in pairs)
    rest = f" (or {', or '.join(others)})" if others else ""
    return (
        f"{_MISFIT} It would fit if {first}{rest} were swapped. Check those cables, or `channels` "
        "in the array file."
    )


def odd_channel(channel: int) -> str:
    return (
        f"{_MISFIT} It would fit without channel {channel}. Check that channel's antenna and "
        "cable, and calibrate the receivers with `calibrate-receiver`."
    )


def wrong_size(larger: bool) -> str:
    return (
        f"{_MISFIT} It would fit a {'larger' if larger else 'smaller'} array. Check the lengths in "
        "the array file, which are in metres, and the frequency."
    )


def deaf(channels: Iterable[int]) -> str:
    return (
        f"Only noise on {channel_names(channels)}, where there should be signal: left out of the "
        "bearings. Unless an echo has faded it, check the antenna and the cable."
    )


def lone_signal(loud: Iterable[int], quiet: Iterable[int]) -> str:
    return (
        f"Nothing of the signal or noise on {channel_names(loud)} is heard on "
        f"{channel_names(quiet)}, so it gives no bearing. Check the antennas, the cables and the "
        "gains, and that the receivers share one clock."
    )


def outside_sector(sector_deg: tuple[float, float]) -> str:
    first_deg, last_deg = sector_deg[0] % 360, sum(sector_deg) % 360
    return (
        f"A signal lies outside the calibrated sector, from {first_deg:g}° to {last_deg:g}°, or "
        "does not fit it, and gives no bearing. Turn the array, or calibrate a wider sector."
    )


def mirror(facing_deg: float, level: bool, at_broadside: bool) -> str:
    what = "A line of elements" if level else "An upright board"
    raised = " A source above the horizon reads nearer to that azimuth." if level else ""
    spur = " A bearing just there may be a receiver's spur." if at_broadside else ""
    return (
        f"{what} cannot tell a bearing from its mirror image on the other side. Bearings are given "
        f"on the side of {facing_deg:g}°.{raised}{spur}"
    )


def fewer(asked: int) -> str:
    return f"{asked} sources were asked, and a block shows fewer, which are given."


def one_elevation(method: str) -> str:
    return (
        f"A source is above the array's elevation, and {method} works at one elevation, so the "
        "bearings are those of the method ml. To use it there, give --elevation in degrees."
    )


def too_short(asked: int | None, elements: int, snapshots: int) -> str | None:
    """Why a block can give no bearing at all, if it cannot."""
    if elements <= (asked or 1):
        return TOO_FEW_CHANNELS
    if asked is None and snapshots <= elements:
        return (
            f"A block of {snapshots} independent samples is too short to count the sources on "
            f"{elements} elements, so it gives no bearing. Use longer blocks or a wider band, or "
            "give the number of sources."
        )
    if snapshots < (asked or 1):
        return (
            f"A block of {snapshots} samples cannot separate that many sources. Use longer blocks."
        )
    return None
