"""The commands, in the order of `--help`."""

import typer

from twin.cli import alerts, bench, browse, check, emulate, export, files, inspect, live, simulate, steady, view

app = typer.Typer(
    help="Trough Twin: a digital twin that monitors solar collector loops. Start with `twin demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    live.demo,
    files.init,
    browse.browse,
    check.check,
    live.run,
    alerts.alerts,
    inspect.inspect,
    files.replay,
    view.view,
    export.export,
    files.calibrate,
    simulate.simulate,
    steady.steady,
    emulate.emulate,
    bench.bench,
    bench.control,
    bench.fmu,
):
    app.command()(command)
