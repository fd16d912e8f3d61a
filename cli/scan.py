"""`phasemode scan`: every signal in the band, a line each."""

from collections.abc import Iterable
from typing import Any

import click

from ..dsp import Band, PhasemodeError
from ..dsp.scanning.signals import FoundSignal, ScanSettings
from ..dsp.scanning.waterfall import Overview
from ..fileio.files import require_distinct
from ..fileio.text import parse_frequency
from ..recordings.annotations import Annotator, Note
from ..sdr import Frame, Source
from ..sdr.outputs.signals import CSV_COLUMNS, csv_lines, signal_json, signal_note
from ..sdr.pipeline.scan_run import ScanRun
from ..sdr.sources.behind import files_of
from ..sdr.sources.opening import SourceRequest
from ..sdr.sources.playback import Playback
from ..sdr.sources.stepping import DWELL_S, Stepped
from . import options
from .doa import bearing_text
from .output import print_json, warn
from .sources import opened, source_options
from .station import station_options


@click.command()
@source_options()
@station_options
@options.compensation_option
@options.estimator_option("--method")
@options.bearing_options
@click.option(
    "--resolution",
    "resolution_hz",
    type=parse_frequency,
    metavar="HZ",
    help="The width of a bin. Wider bins see briefer bursts.  [default: about 1.2k]",
)
@click.option(
    "--min-snr",
    "min_snr_db",
    type=float,
    default=ScanSettings().min_snr_db,
    show_default=True,
    metavar="DB",
    help="Leave out signals weaker than this, over the noise in their own band.",
)
@click.option(
    "--range",
    "span",
    type=options.parse_band,
    metavar="LO:HI",
    help="Step a radio across this span: once, or again and again for --seconds.",
)
@click.option(
    "--dwell", type=float, metavar="S", help=f"The time at each step.  [default: {DWELL_S}]"
)
@options.seconds_option
@options.json_option
@options.csv_option
@click.option(
    "--annotate",
    metavar="OUT.sigmf-meta",
    help="Write the signals as SigMF annotations. It may be the recording's own metadata.",
)
@click.option("--plot", metavar="PNG", help="Save a waterfall, coloured by bearing.")
def scan(
    request: SourceRequest,
    compensation: str | None,
    span: Band | None,
    dwell: float | None,
    seconds: float | None,
    as_json: bool,
    as_csv: bool,
    annotate: str | None,
    plot: str | None,
    **values: Any,
) -> None:
    """Find every signal in SOURCE, and print each with its bearings when it ends."""
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    if dwell is not None and not span:
        raise click.UsageError("--dwell is the time at each step of a --range. Give that too.")
    settings = ScanSettings(options.taken_bearings(values), **values)
    with opened(request, seconds) as source:
        if span:
            dwell = DWELL_S if dwell is None else dwell
            source = Stepped(source, span.low_hz, span.high_hz, dwell, again=seconds is not None)
        run = ScanRun(source, settings, compensation, waterfall=bool(plot))
        outputs = _Outputs(source, "json" if as_json else "csv" if as_csv else "", annotate, plot)
        try:
            outputs.add(run.signals(seconds, outputs.see))
        finally:  # Ctrl-C is how a live scan ends, and a radio that fails has still been heard
            outputs.add(run.finish())
            outputs.overview.add(run.last.waterfall)
            if run.last.dwells:
                outputs.close(request.pose.heading_deg)
        run.require_scanned()


class _Outputs:
    def __init__(self, source: Source, style: str, annotate: str | None, plot: str | None) -> None:
        self._source, self._style, self._plot = source, style, plot
        self._annotator = _annotator(annotate, source) if annotate else None
        self._notes: list[Note] = []
        self._count = 0
        self.overview = Overview()
        if plot:
            from ..gui.pictures import picture_format

            picture_format(plot)
            require_distinct(plot, *files_of(source))
        if style == "csv":
            click.echo(",".join(CSV_COLUMNS))

    def see(self, frame: Frame) -> None:
        warn(*frame.warnings)
        if frame.scan:
            self.overview.add(frame.scan.waterfall)

    def add(self, signals: Iterable[FoundSignal]) -> None:
        simulated = self._source.simulated
        for signal in signals:
            warn(*signal.warnings)
            if self._style == "json":
                print_json(signal_json(signal, simulated))
            elif self._style == "csv":
                click.echo("\n".join(csv_lines(signal, simulated)))
            else:
                click.echo(_table_line(signal, self._count == 0, simulated))
            self._count += 1
            if self._annotator:
                self._notes.append(signal_note(signal))

    def close(self, heading_deg: float | None) -> None:
        if not self._count:
            click.echo("No signal was found.", err=True)
        if self._annotator:
            self._annotator.save(self._notes)
            warn(*filter(None, [self._annotator.warning]))
        if self._plot:
            from ..gui.scan_picture import save_scan

            save_scan(self.overview.dwells, heading_deg, self._source, self._plot)


def _annotator(path: str, source: Source) -> Annotator:
    if not isinstance(source, Playback):
        raise PhasemodeError(
            f"Annotations mark a recording's samples, and {source.name} is live. "
            "Make one with `record`, and scan that."
        )
    return Annotator(path, source.recording)


def _table_line(signal: FoundSignal, first: bool, simulated: bool) -> str:
    heading_deg = signal.pose.heading_deg if signal.pose else None
    bearings = "   ".join(bearing_text(each, heading_deg) for each in signal.bearings)
    name = f"{signal.emitter}" + (f".{signal.burst}" if signal.burst > 1 else "")
    line = (
        f"{name:>8} {signal.start_s:9.4f} {signal.stop_s:9.4f} "
        f"{(signal.low_hz + signal.high_hz) / 2e6:11.4f} "
        f"{(signal.high_hz - signal.low_hz) / 1e3:9.1f} "
        f"{signal.snr_db:6.1f}  {bearings or 'no bearing'}{'  (!)' * bool(signal.warnings)}"
    )
    header = (
        f"{'emitter':>8} {'start_s':>9} {'stop_s':>9} {'centre_MHz':>11} {'width_kHz':>9} "
        f"{'snr_db':>6}  azimuth ± sigma, power{' (simulated)' * simulated}\n"
    )
    return header * first + line
