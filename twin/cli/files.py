"""Commands that work on files."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError
from adapters.files import refuse_overwriting
from twin.cli.options import (
    Cluster,
    End,
    FromInfluxDb,
    Jobs,
    Logs,
    PlantFile,
    Run,
    Start,
    Subfields,
    open_field,
    period,
)
from twin.cli.terminal import note, progress_bars, show_alert, show_log_report, show_solver_trouble

if TYPE_CHECKING:
    from twin.plant.calibration import Calibration
    from twin.report.outputs import Outcome


def init(name: Annotated[str, typer.Argument(help="An example plant, such as oil-loop.")]) -> None:
    """Copy an example plant into the current folder."""
    from twin.bundled import copy_example

    for path in copy_example(name, Path()):
        print(path)


def show_outcome(outcome: "Outcome", out: Path) -> None:
    samples, alerts = outcome.summary["samples"], len(outcome.alerts)
    for reason, count in samples["rejected"].items():
        note(f"{count} rows left out: {reason}")
    show_solver_trouble(outcome.summary["solver"])
    print(f"{samples['used']} of {samples['read']} samples used, {alerts or 'no'} alert{'' if alerts == 1 else 's'}.")
    for signal, errors in outcome.summary["errors"].items():
        model, predicted = errors["model"]["rmse"], errors["predicted"]["rmse"]
        print(f"{signal}: RMSE {model:.3g} for the model alone, {predicted:.3g} predicted")
    print(f"Report: {out / 'report.html'}")


def replay(
    plant: PlantFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results.")],
    logs: Annotated[list[Path] | None, typer.Argument(metavar="LOG...", help="Logs or exports, in any order.")] = None,
    start: Start = None,
    end: End = None,
    from_influxdb: FromInfluxDb = False,
    run: Run = None,
    to_influxdb: Annotated[bool, typer.Option("--to-influxdb", help="Also store the results, as a new run.")] = False,
    subfields: Subfields = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
) -> None:
    """Run the monitor on logs, or on what InfluxDB holds.

    Writes results.csv, alerts.json, summary.json and report.html.
    """
    from twin.field.workers import open_workers
    from twin.offline import inputs
    from twin.offline.replay import replay_input
    from twin.offline.stored import influx_settings
    from twin.service.store import LIVE

    if bool(logs) == from_influxdb:
        raise InputError("LOG and --from-influxdb: give one of the two, to say what is to be replayed")
    if run and not from_influxdb:
        raise InputError("--run picks the run to read from InfluxDB; add --from-influxdb, or leave it out")
    refuse_overwriting(out / "results.csv", *logs or ())
    loaded, wanted, upload = open_field(plant).only(subfields or ()), period(start, end), None
    with ExitStack() as stack:
        if to_influxdb:
            from adapters.storage.influx import Influx
            from twin.offline.upload import Upload

            upload = Upload(
                stack.enter_context(Influx(influx_settings(loaded.first, "--to-influxdb"))), loaded.first.name
            )
            note(f"Storing the results as the run {upload.run}.")
        progress = stack.enter_context(progress_bars())
        source = (
            inputs.from_files(loaded, logs, wanted, progress)
            if logs
            else inputs.from_influxdb(loaded, run or LIVE, wanted, progress)
        )
        workers = stack.enter_context(open_workers(len(loaded.loops), jobs, cluster))
        outcome = replay_input(loaded, stack.enter_context(source), out, [upload] if upload else [], workers=workers)
    for line in outcome.summary["notes"]:
        note(line)
    for alert in outcome.alerts:
        show_alert(alert)
    show_outcome(outcome, out)
    if upload:
        upload.require_all_stored()
        print(f"Run in InfluxDB: {upload.run}")


def _show_calibration(calibration: "Calibration") -> None:
    errors = {f"{signal} error": sensor.error for signal, sensor in calibration.sensors.items() if sensor.error.sd}
    print(f"{'parameter':24}{'value':>10}{'sd':>10}")
    for name, estimate in (calibration.parameters | errors).items():
        remark = "" if estimate.determined else "  not determined by these logs"
        print(f"{name:24}{estimate.value:10.4f}{estimate.sd:10.4f}{remark}")
    for signal, sensor in calibration.sensors.items():
        print(f"{signal}: RMSE {sensor.rmse:.3g}, outliers included")


def calibrate(
    plant: PlantFile,
    logs: Logs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The calibration file to write.")],
    start: Start = None,
    end: End = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
) -> None:
    """Fit the plant's uncertain parameters on healthy logs."""
    from adapters.files import replacing
    from twin.calibration.calibrate import calibrate, calibration_text
    from twin.field.workers import open_workers
    from twin.plant.field import load_field

    refuse_overwriting(out, plant, *logs)
    field, wanted = load_field(plant, calibration=False), period(start, end)
    with replacing(out) as draft, open_workers(len(field.loops), jobs, cluster) as workers, progress_bars() as progress:
        found = calibrate(field, logs, period=wanted, workers=workers, progress=progress, on_report=show_log_report)
        draft.write_text(calibration_text(found), encoding="utf-8")
    for loop, calibration in found.loops.items() or [("", found)]:
        print(f"\nLoop {loop}\n" if loop else "", end="")
        _show_calibration(calibration)
    loaded = field.first
    for warning in loaded.warnings:
        note(warning)
    named = loaded.settings.calibration.file
    if not named or loaded.beside(named).resolve() != out.resolve():
        note(f"To use it, set file under [calibration] in {plant} to the path of {out} from that file's folder.")
