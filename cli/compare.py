"""`phasemode compare`: the methods side by side."""

from dataclasses import replace
from functools import partial
from typing import Any

import click

from ..dsp import Band, BeamSettings
from ..dsp.beams.comparison import compare_beams
from ..hwconfig import load_antenna
from ..lab.office import STUDY_SCENE, OfficeStudy, Signals, measure_signals, office_study
from ..sdr import Frame, Settings, Source, frames
from ..sdr.outputs.reports import comparison_json, comparison_table, rounded, service_table
from ..sdr.pipeline.comparison import compared
from ..sdr.sources.opening import SourceRequest
from . import options
from .output import print_json, print_table, warn
from .sources import opened, source_options


@click.command()
@source_options(default="")
@click.argument("others", nargs=-1, metavar="[SOURCE]...")
@options.compensation_option
@options.aim_options
@options.beam_elevation_option
@options.band_option
@options.block_option
@options.seconds_option
@click.option("--live", is_flag=True, help="Print each method's level and C/I, a line a block.")
@click.option(
    "--office", is_flag=True, help="Run the office study, with a SOURCE for each terminal."
)
@click.option("--plot", metavar="FILE", help="Save the patterns and the table: .png or .jpg.")
@options.json_option
def compare(
    request: SourceRequest,
    others: tuple[str, ...],
    compensation: str | None,
    bands: tuple[Band, ...],
    block: Any,
    seconds: float | None,
    live: bool,
    office: bool,
    plot: str | None,
    as_json: bool,
    **values: Any,
) -> None:
    """Set the beam methods side by side, on an array or on sources.

    The wanted signal is the first of several sources or bands, or a scene's first emitter.
    """
    beam = BeamSettings(**options.given(values))
    if live or bands:
        if others or office or plot or not request.source:
            raise click.UsageError("--live and --band take one SOURCE, and no --office or --plot.")
        settings = Settings(
            compensation=compensation, beam=beam, bands=bands, block_samples=block, compare=True
        )
        with opened(request, seconds) as source:
            for number, frame in enumerate(frames(source, settings, seconds)):
                _print_frame(frame, source, as_json, number == 0)
        return
    names = [request.source, *others] if request.source else [STUDY_SCENE] * office
    sources = [partial(opened, replace(request, source=name), seconds) for name in names]
    if office:
        _print_study(office_study(sources, beam, compensation, seconds), as_json)
    elif sources:
        _print_comparison(measure_signals(sources, compensation, seconds), beam, plot, as_json)
    else:
        antenna = request.resolved()[0] or load_antenna()
        model = antenna.model(compensation, request.tuning.frequency_hz)
        _print_comparison(Signals(antenna, model, []), beam, plot, as_json)


def _print_comparison(
    signals: Signals, beam: BeamSettings, plot: str | None, as_json: bool
) -> None:
    antenna, simulated = signals.antenna, signals.simulated
    warn(*signals.warnings)
    table = compared(compare_beams(signals.model, beam), signals.first, signals.covariances)
    if plot:
        from ..gui.pictures import save_comparison

        save_comparison(table, antenna, plot)
    if as_json:
        rows = [comparison_json(each, antenna) for each in table]
        print_json([row | {"simulated": row["simulated"] or simulated} for row in rows])
        return
    click.echo(signals.summary() + "; simulated signals" * simulated)
    header, cells = comparison_table(table)
    print_table(cells, header)


def _print_frame(frame: Frame, source: Source, as_json: bool, first: bool) -> None:
    warn(*frame.warnings)
    if as_json:
        methods = [
            {
                "label": each.row.label,
                "level_db": rounded(each.level_db),
                "ci_db": rounded(each.ci_db),
            }
            for each in frame.comparison
        ]
        print_json({"sample": frame.sample, "time_s": frame.time_s, "methods": methods})
        return
    widths = [max(len(each.row.label), 13) for each in frame.comparison]
    if first:
        click.echo(f"Output in dBFS (and C/I in dB){', simulated' * source.simulated}")
        labels = (each.row.label.rjust(n) for each, n in zip(frame.comparison, widths, strict=True))
        click.echo("  ".join([f"{'sample':>10}", *labels]))
    cells = (
        ("-" if each.level_db is None else f"{each.level_db:.1f}")
        + ("" if each.ci_db is None else f" ({each.ci_db:.1f})")
        for each in frame.comparison
    )
    click.echo("  ".join([f"{frame.sample:>10}", *map(str.rjust, cells, widths)]))


def _print_study(study: OfficeStudy, as_json: bool) -> None:
    warn(*study.warnings)
    if as_json:
        label = {"simulated": study.simulated}
        print_json([{"method": each.system, **each._asdict(), **label} for each in study.services])
        return
    click.echo(study.caption)
    header, cells = service_table(study.services)
    print_table(cells, header)
