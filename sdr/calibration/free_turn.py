"""A calibration from one turn by hand, recorded or live."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...dsp import Covariance, PhasemodeError
from ...dsp.arguments import checked
from ...dsp.calibration.fitting import Fault
from ...dsp.calibration.progress import checkpoint
from ...dsp.calibration.sectors import widest_gap
from ...dsp.calibration.turn.pieces import MOST_PIECES, Pieces
from ...dsp.calibration.turn.solving import require_turnable, rough_azimuths, solve_turn
from ...dsp.errors import require_positive
from ...hwconfig import Calibration
from ...hwconfig.calibrating import FittedPatterns
from ..sources.source import DEFAULT_BLOCK_SAMPLES, Block, Source, Span
from .report import judged
from .sweeps import corrected_covariance, phase_epoch_s, receiver_faults

CELLS = 36
# A brisk hand turns through a degree or two in this time.
_PIECE_S = 0.01
_FEWEST_PIECES = 32
# A covariance is quickest on a multiple of this.
_QUICK_SAMPLES = 32768
# The user is told to stop at well under the widest gap that can be bridged.
_WHOLE_GAP_DEG = 15
_MOST_CLIPPED = 0.25
_DIAL_S, _PATIENCE_S = 0.5, 30


class Coverage(NamedTuple):
    """How far a turn has got, and what the user should do next.

    `cells` says for each 10° of azimuth whether the source has been heard there, and `azimuth_deg`
    is where it was last heard. Until about a quarter turn, both may be far out.
    """

    advice: str
    cells: tuple[bool, ...] = (False,) * CELLS
    azimuth_deg: float | None = None
    whole: bool = False


class FreeTurn:
    """Calibrates from one steady source, while the array is turned once or it is carried round.

    No angle is needed. The turn may be uneven, pause, slip back and go either way. `listen` to
    a recording, or `follow` a radio, and then ask for the `calibration`. Memory does not grow.

    Args:
        source: A recording or a radio, with its array.
        elevation_deg: The transmitter's elevation, in place of the array's.
        simulated: Labels a source as simulated that does not say so itself.

    Raises:
        PhasemodeError: The samples are real, or the array is a line or has a Butler matrix.

    >>> from phasemode.sdr import open_source
    >>> with open_source("sim:one") as source:
    ...     turn = FreeTurn(source)
    ...     more = turn.listen(0.1)
    >>> turn.coverage().whole
    False
    """

    @checked
    def __init__(
        self, source: Source, *, elevation_deg: float | None = None, simulated: bool = False
    ) -> None:
        source.require_iq("a calibration")
        self._source, self._array = source, source.antenna.array
        if elevation_deg is not None:
            self._array = replace(self._array, elevation_deg=elevation_deg)
        self._simulated = simulated
        require_turnable(self._array)
        size = _PIECE_S * (source.sample_rate_hz or 0)
        if source.length:
            size = -(-source.length // MOST_PIECES)
            if size > _QUICK_SAMPLES / 2:
                size += -size % _QUICK_SAMPLES
        self._size = max(round(size), 4 * self._array.ports)
        self._pieces = Pieces()
        self._piece: Covariance | None = None
        self._state: tuple[float | None, float] | None = None
        self._samples = self._clipped = 0
        self._faults: tuple[Fault, ...] = ()

    @checked
    def listen(self, seconds: float | None = None) -> bool:
        """Take in that many seconds, or all that is left. False if the source has ended.

        Raises PhasemodeError if the radio is retuned or restarts, which changes its phases.
        """
        if seconds is None and self._source.length is None:
            raise PhasemodeError(f"{self._source.name} is live. Say how many seconds to listen.")
        span, before = Span(self._source, seconds), self._samples
        while block := span.read(min(self._size, DEFAULT_BLOCK_SAMPLES)):
            checkpoint()
            self._take(block)
        return seconds is not None and self._samples > before

    @checked
    def follow(self, seconds: float | None = None) -> Iterator[Coverage]:
        """Listen, and give the `coverage` twice a second, until the turn is whole.

        It also ends after `seconds` or, without those, once the dial has stood still for 30.
        """
        if seconds is not None:
            require_positive("The number of seconds", seconds)
        heard_s, most, grown_s = 0.0, 0, 0.0
        while (left_s := (seconds or grown_s + _PATIENCE_S) - heard_s) > 0:
            if not self.listen(min(left_s, _DIAL_S)):
                return
            heard_s += _DIAL_S
            yield (coverage := self.coverage())
            if coverage.whole:
                return
            if sum(coverage.cells) > most:
                most, grown_s = sum(coverage.cells), heard_s

    def coverage(self) -> Coverage:
        """The dial so far: `advice`, `cells` of 10°, `azimuth_deg`, and whether it is `whole`."""
        try:
            self._require_unclipped()
            azimuths_deg = rough_azimuths(self._array, self._pieces.responses())
        except PhasemodeError as error:
            return Coverage(str(error))
        cells = np.isin(np.arange(CELLS), (azimuths_deg * CELLS // 360).astype(int))
        whole = widest_gap(azimuths_deg)[1] <= _WHOLE_GAP_DEG
        advice = "Stop: that is a whole turn." if whole else "Keep turning, slowly."
        return Coverage(advice, tuple((cells | whole).tolist()), float(azimuths_deg[-1]), whole)

    def calibration(self) -> Calibration:
        """Fit what has been heard. What looks wrong is issued as a warning.

        Raises PhasemodeError, with the reason, for too little of a turn, no source or a second one,
        a dead element, swapped cables or a strong echo.
        """
        self._require_unclipped()
        if len(self._pieces) < _FEWEST_PIECES:
            raise PhasemodeError(
                f"That is too little of a turn: {self._samples} samples, where at least "
                f"{_FEWEST_PIECES * self._size} are needed. Turn more slowly."
            )
        array = self._array
        turn = solve_turn(array, self._pieces.responses())
        fitted = FittedPatterns(
            "free turn",
            replace(array, frequency_hz=self._source.antenna.array.frequency_hz),
            {array.frequency_hz: turn.fit._replace(faults=turn.fit.faults + self._faults)},
            simulated=self._source.simulated,
            turned_deg=round(turn.turned_deg),
            frequency_assumed=not self._source.frequency_hz,
        )
        return judged(fitted.calibration([Path(self._source.name)], self._simulated))

    def _take(self, block: Block) -> None:
        self._require_same_phases(block)
        self._faults = self._faults or receiver_faults(block)
        count = block.samples.shape[1]
        self._samples += count
        self._clipped += count * block.clipped
        if aligner := block.receiver and block.receiver.aligner():
            self._size = max(self._size, 4 * aligner.memory)  # its filters shorten each piece
        piece = corrected_covariance(block)
        if block.clipped or not piece.finite:
            return
        self._piece = self._piece + piece if self._piece and not block.gap else piece
        if self._piece.count >= self._size:
            self._pieces.add(self._piece)
            self._piece = None

    def _require_same_phases(self, block: Block) -> None:
        state = block.frequency_hz, phase_epoch_s(block)
        if self._state is None and block.frequency_hz:
            self._array = replace(self._array, frequency_hz=block.frequency_hz)
        if self._state not in (None, state):
            raise PhasemodeError(
                "The radio was retuned or restarted during the turn, which changes its phases. "
                "Turn again."
            )
        self._state = state

    def _require_unclipped(self) -> None:
        if self._clipped > _MOST_CLIPPED * self._samples:
            raise PhasemodeError(
                "The signal clips, which bends its phases. Lower the gain, and turn again."
            )
