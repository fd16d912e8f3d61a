"""Read a source in pieces of bounded size, each with its covariance."""

import math
from collections.abc import Callable, Iterator

from ...dsp import Beam
from ...dsp.beams.steering import adapts
from ..sources.covariances import CovariancePlayback
from ..sources.playback import Playback
from ..sources.source import DEFAULT_BLOCK_SAMPLES, Block, Source, Span, default_block_samples
from .ahead import Cut, Passes, Piece
from .frame import Settings
from .limits import require_few_retunes, require_possible

# Values read at once, over all elements. A longer block is gathered from pieces. Pooling those of
# many elements is slow, so up to 64 elements get a block of the usual length in one piece.
_PIECE_VALUES, _MOST_PIECE_VALUES = 2**20, 2**22


def batches(
    source: Source,
    seconds: float | None,
    settings: Callable[[], Settings],
    read_ahead: bool,
    beam: Callable[[], Beam | None],
) -> Iterator[list[Piece]]:
    """Pieces one at a time or, reading ahead in a file, several, while a thread does the next.

    `beam` gives the one whose IQ is likely to be wanted.
    """
    if isinstance(source, CovariancePlayback):
        yield from _stored(source, seconds, settings)
        return
    if seconds is None:
        require_few_retunes(source)
    ahead = read_ahead and bool(source.length)
    passes = Passes(_cuts(source, seconds, settings, ahead), source.ports, beam)
    yield from passes.ahead(long=settings().bearings is not None) if ahead else passes.singly()


def _stored(
    source: CovariancePlayback, seconds: float | None, settings: Callable[[], Settings]
) -> Iterator[list[Piece]]:
    """Pieces that have a covariance, and no samples."""
    left = source.samples_in(seconds)
    while left > 0:
        require_possible(asked := settings(), source)
        if not (found := source.read_covariance(min(_wanted(source, asked), left))):
            return
        left -= found[1].count
        yield [Piece(found[0], True, True, found[1])]


def _cuts(
    source: Source, seconds: float | None, settings: Callable[[], Settings], ahead: bool
) -> Iterator[Cut]:
    """A piece that leaves its block short waits for the next, as a gap or the end may close it."""
    read = source.stored_reader(ahead) if isinstance(source, Playback) else None
    span, held = Span(source, seconds, read), 0
    waiting: tuple[Block, bool] | None = None
    while True:
        wanted = _wanted(source, settings())
        block = span.read(int(max(min(wanted - held, _piece_samples(source)), 1)))
        if waiting:
            closes = block is None or not block.continues(waiting[0])
            yield *waiting, closes
            held = 0 if closes else held
        if block is None:
            return
        waiting = (block, held == 0)
        held += block.samples.shape[1]
        if held >= wanted:
            yield *waiting, True
            waiting, held = None, 0


def _piece_samples(source: Source) -> int:
    usual = min(DEFAULT_BLOCK_SAMPLES * source.ports, _MOST_PIECE_VALUES)
    return max(usual, _PIECE_VALUES) // source.ports


def _wanted(source: Source, settings: Settings) -> float:
    """The samples in a frame. A beam that adapts needs them all at hand, in one piece."""
    size = settings.block_samples or default_block_samples(source)
    wanted = math.inf if size == "all" else size
    if settings.beam_iq and settings.beam and adapts(settings.beam):
        return min(wanted, _piece_samples(source))
    return wanted
