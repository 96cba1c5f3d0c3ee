"""The command for steady states, sweeps and sizing."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from adapters.files import refuse_overwriting, replacing
from twin.cli.options import PlantFile, open_plant
from twin.cli.terminal import note, progress_bars


def steady(
    plant: PlantFile,
    cases: Annotated[Path | None, typer.Argument(help="A CSV table with a case in each row.")] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FIRST:LAST:COUNT", help="Repeat each case over a column's values; or NAME=A,B,C."),
    ] = None,
    fixed: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a column one value in every case.")
    ] = None,
    plots: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write charts, as one HTML file.")] = None,
) -> None:
    """Solve one steady state for each row of a table, and print CSV.

    The column wanted_t_out_c finds the flow. demand_kw, demand_water_kg_s or demand_steam_kg_s sizes the field.
    """
    from adapters.logs.cases import read_cases
    from adapters.logs.writer import CsvWriter
    from twin.offline.steady.rows import Rows
    from twin.offline.steady.sweep import parse_sweeps
    from twin.offline.steady.table import steady

    if not (cases or sweep or fixed):
        raise InputError("CASES: there is nothing to solve; give a table, or the inputs with --set and --sweep")
    if plots:
        refuse_overwriting(plots, plant, *([cases] if cases else []), option="--plots")
    # The results carry the warnings of the fluids that the cases use.
    loaded = open_plant(plant, warn=False).with_own_meter()
    sweeps = parse_sweeps(loaded, sweep or (), fixed or ())
    rows = Rows(read_cases(cases, loaded.settings.log) if cases else None, sweeps)
    with ExitStack() as stack:
        draft = stack.enter_context(replacing(plots)) if plots else None
        results = steady(loaded, rows, progress=stack.enter_context(progress_bars()))
        if draft:
            from twin.offline.steady.plots import render_plots

            draft.write_text(render_plots(loaded, rows, results), encoding="utf-8")
    CsvWriter(sys.stdout).write(results.columns)
    for warning in results.warnings:
        note(warning)
