"""Take blocks through the kernel, one at a time or ahead of the pipeline in a second thread."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from ...dsp import Beam, Covariance, PhasemodeError, kernel
from ...dsp.beams.design import beam_factors
from ...dsp.kernel.job import MOST_SLICED_CHANNELS, Job
from ...dsp.types import Samples
from ...recordings.mapping import map_behind, release_pages
from ..sources.source import Block
from ..sources.stored import StoredBlock

# The values in one call of the kernel.
_CALL_VALUES = 2**22
# The calls that may be waiting, if their samples take memory, and if they lie in a file's map.
_CALLS, _MAPPED_CALLS = 2, 8
# Bearings cost far less in long batches. A batch has this many channels, over all its pieces.
_BATCH_CHANNELS, _FEWEST_PIECES, _MOST_PIECES = 512, 16, 128

Cut = tuple[Block, bool, bool]


class Piece(NamedTuple):
    """Samples and their covariance. It `opens` a block, `closes` one, does both or does neither.

    `iq` is the beam that was formed in the same pass: the sum of the channels times `factors`.
    """

    block: Block
    opens: bool
    closes: bool
    covariance: Covariance
    factors: Samples | None = None
    iq: Samples | None = None


class _Call(NamedTuple):
    cuts: list[Cut]
    jobs: list[Job]
    clipped: Future[list[bool]]


class Passes:
    """`beam` gives the one whose IQ is likely to be wanted.

    Ahead of the pipeline, a file's samples are let go after the pass, so that a batch can be long
    and integers are never stored as floats. Once a stage has asked for any, they are all kept.
    """

    def __init__(self, cuts: Iterator[Cut], channels: int, beam: Callable[[], Beam | None]) -> None:
        self._cuts, self._beam = cuts, beam
        self._batch = min(max(_BATCH_CHANNELS // channels, _FEWEST_PIECES), _MOST_PIECES)
        self._keeps = self._ended = False
        self._fault: PhasemodeError | None = None
        self._calls: deque[_Call] = deque()

    def singly(self) -> Iterator[list[Piece]]:
        self._keep()
        for cut in self._cuts:
            job = self._job(cut[0], self._beam())
            yield [self._piece(cut, job, *kernel.run([job]))]

    def ahead(self, long: bool) -> Iterator[list[Piece]]:
        """`long` batches take more memory, and are worth it where there are bearings to find."""
        # The thread makes only long calls. Any more, and the two would fight over the interpreter.
        with ThreadPoolExecutor(1, "phasemode_ahead") as pool:
            if self._submit(pool):
                yield self._collected()  # soon, and to learn whether the stages need samples
            while self._submit(pool):
                batch, calls = self._collected(), 1
                while self._submit(pool) and long and self._lengthens(len(batch), calls):
                    batch, calls = batch + self._collected(), calls + 1
                yield batch
                batch.clear()  # as the caller still holds it while the next is made
        if self._fault:
            raise self._fault  # only now, as what was read before it still counts

    def _lengthens(self, pieces: int, calls: int) -> bool:
        """Whether a batch takes in the next call. At the end, the thread has no other to make."""
        if self._ended and not self._calls[0].clipped.done():
            return False
        return pieces < self._batch and not (self._keeps and calls >= _CALLS)

    def _keep(self) -> None:
        self._keeps = True

    def _submit(self, pool: ThreadPoolExecutor) -> bool:
        """Read until enough calls are waiting, or a batch is, and say whether any is."""
        mapped = self._calls and map_behind(self._calls[0].jobs[0].values)
        calls = _MAPPED_CALLS if mapped and not self._keeps else _CALLS
        while not self._ended and len(self._calls) < calls:
            if len(self._calls) > 1 and sum(len(c.cuts) for c in self._calls) >= self._batch:
                break
            if cuts := self._taken():
                beam = self._beam()
                jobs = [self._job(block, beam) for block, _, _ in cuts]
                self._calls.append(_Call(cuts, jobs, pool.submit(self._run, jobs)))
        return bool(self._calls)

    def _taken(self) -> list[Cut]:
        taken, values = [], 0
        try:
            for cut in self._cuts:
                taken.append(cut)
                values += cut[0].samples.size
                if values >= _CALL_VALUES or len(taken) == self._batch:
                    return taken
        except PhasemodeError as error:
            self._fault = error
        self._ended = True
        return taken

    def _job(self, block: Block, beam: Beam | None) -> Job:
        factors = integers = None
        if beam and len(beam.weights) == len(block.samples):
            factors = beam_factors(beam, block.receiver.gains() if block.receiver else None)
        if isinstance(block, StoredBlock):
            integers = block.integers
            if factors is not None and block.order is not None:
                factors = factors[block.order.argsort()]
        if beam or not isinstance(block, StoredBlock) or len(block.samples) > MOST_SLICED_CHANNELS:
            self._keep()
        return Job.of(block.samples, factors, integers, decode=self._keeps)

    def _run(self, jobs: list[Job]) -> list[bool]:
        clipped = kernel.run(jobs)
        if not self._keeps:
            for view in {map_behind(job.values) for job in jobs}:
                if view:
                    release_pages(view)
        return clipped

    def _collected(self) -> list[Piece]:
        """The oldest call's pieces. Rather than wait for them, this thread makes the next call."""
        cuts, jobs, clipped = self._calls.popleft()
        if len(self._calls) > 1 and not clipped.done() and self._calls[0].clipped.cancel():
            made: Future[list[bool]] = Future()
            made.set_result(self._run(self._calls[0].jobs))
            self._calls[0] = self._calls[0]._replace(clipped=made)
        return list(map(self._piece, cuts, jobs, clipped.result()))

    def _piece(self, cut: Cut, job: Job, clipped: bool) -> Piece:
        block, opens, closes = cut
        # It needs samples only on an extreme scale, where integers can only be all zeros.
        covariance, factors = Covariance.of_products(block.samples, job), job.factors
        if isinstance(block, StoredBlock):
            if (order := block.order) is not None:
                covariance = covariance.of_channels(order)
                factors = None if factors is None else factors[order]
            if job.decoded is not None:
                block = block.kept(job.decoded.T, clipped)
            elif self._keeps and block.integers is None:
                block = block.kept(block.samples, clipped)
            else:
                block = block.released(clipped, self._keep)
        return Piece(block, opens, closes, covariance, factors, job.iq)
