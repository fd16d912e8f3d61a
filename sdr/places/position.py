"""Where the station is during each block: from options, gpsd or a log, or else from the source."""

import re
import time
from collections.abc import Iterator
from numbers import Real

from ...dsp import PhasemodeError
from ...dsp.errors import require_type
from ...dsp.pose import Pose
from ...dsp.units import offset_deg
from ...fileio.files import PathLike
from ...fileio.times import utc_text

# A live block that seems older than this has its time from a radio whose clock is not set.
_MOST_DELAY_S = 30.0
_CLOCKS_AGREE_S = 10.0
# A block has one pose, which cannot stand for more of a turn, or of a road, than this.
_BLURRED_DEG, _BLURRED_M = 20.0, 200.0


def parse_station(text: str) -> tuple[str | None, Pose]:
    """The arguments of `Position`, from a name or from "LATITUDE, LONGITUDE[, HEADING]"."""
    try:
        numbers = [float(part) for part in re.split(r"[,;\s°]+", text.replace("−", "-")) if part]
    except ValueError:
        return text.strip(), Pose()
    if len(numbers) not in (0, 2, 3):
        raise PhasemodeError(f"{text!r} is not a place. Write it as 52.1, -1.2, 90.")
    return None, Pose(*numbers)


def blur_warnings(first: Pose | None, last: Pose | None) -> tuple[str, ...]:
    """From the poses at a block's two ends."""
    if not (first and last) or first is last:
        return ()
    known = first.heading_deg is not None and last.heading_deg is not None
    turn_deg = abs(offset_deg(first.heading_deg or 0, last.heading_deg or 0)) if known else 0
    if turn_deg < _BLURRED_DEG and (first.distance_m(last) or 0) < _BLURRED_M:
        return ()
    return ("The station turns or moves far within one block, which blurs it. Use shorter blocks.",)


class Position:
    """`name` is gpsd:HOST[:PORT], a GPX or NMEA log, or None. What is `fixed` comes before it."""

    def __init__(self, name: PathLike | None, fixed: Pose) -> None:
        for value in fixed:
            require_type("A part of a pose", value, Real, None)
        self._half_given = (fixed.latitude_deg is None) != (fixed.longitude_deg is None)
        if self._half_given:
            fixed = Pose(fixed.latitude_deg or 0.0, fixed.longitude_deg or 0.0, fixed.heading_deg)
        self._name, self._fixed = name, fixed.checked()
        if name is not None and fixed.place:
            raise PhasemodeError("Give --position, or --latitude and --longitude, but not both.")
        self.moves = name is not None
        from .gpsd import PREFIX, Gpsd
        from .routes import read_route

        is_gpsd = str(name).startswith(PREFIX)
        self._route = read_route(name) if name is not None and not is_gpsd else None
        self._gpsd = Gpsd(str(name)) if is_gpsd else None

    def pose_at(
        self, utc_s: float | None, own: Pose | None, replayed: bool, duration_s: float = 0
    ) -> tuple[Pose, tuple[str, ...]]:
        """The pose in the middle of a block, and warnings. gpsd or a log replaces its `own`."""
        blur: tuple[str, ...] = ()
        if self._gpsd:
            age_s = 0.0 if replayed or utc_s is None else time.time() - utc_s - duration_s / 2
            own = self._gpsd.pose(age_s if 0 < age_s < _MOST_DELAY_S else 0.0)
        elif self._route:
            self.require_time(utc_s)
            first, own, last = (
                self._route.pose_at((utc_s or 0) + n * duration_s / 2) for n in range(3)
            )
            blur = blur_warnings(self._fixed.over(first), self._fixed.over(last))
        pose = self._fixed.over(own)
        return pose, (*self._warnings(pose, replayed), *blur)

    def require_time(self, utc_s: float | None) -> None:
        if self._route and utc_s is None:
            raise PhasemodeError(
                "The source does not say when it was recorded, so it cannot be matched with "
                f"{self._name}. Use a SigMF recording that has core:datetime."
            )

    def close(self) -> None:
        if self._gpsd:
            self._gpsd.close()

    def _warnings(self, pose: Pose, replayed: bool) -> Iterator[str]:
        if self._half_given:
            yield "Only one of --latitude and --longitude is given, so the other is taken as 0°."
        if self._gpsd and replayed:
            yield "gpsd says where the station is now, which may not be where this was recorded."
        if self._gpsd and not pose.place:
            yield f"There is no current position from {self._name}, so bearings have no place."
        elif self._gpsd and abs(self._gpsd.clock_error_s) > _CLOCKS_AGREE_S:
            yield (
                "gpsd's time is not this computer's. Set the clock, and check that gpsd is not "
                "playing an old log."
            )
        if self._route and not pose.place:
            first, last = (f"{utc_text(each)[:19]}Z" for each in self._route.span_s)
            yield (
                f"{self._name} has no position for these samples, so their bearings have no place. "
                f"It runs from {first} to {last}."
            )
        if self._name and pose.place and pose.heading_deg is None:
            yield (
                "The heading is unknown while the station stands still, so bearings are not from "
                "north. Move on, fit a compass, or give --heading."
            )
