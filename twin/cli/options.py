"""Arguments that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
Logs = Annotated[list[Path], typer.Argument(metavar="LOG...", help="Logs of the plant, in any order.")]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="Leave out samples before this ISO 8601 time.")]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Leave out samples after this ISO 8601 time.")]


def moment(option: str, text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or time.tzinfo is None:
        raise InputError(
            f"{option} {text}: write the time with its offset, as 2025-06-21T14:00+02:00 or 2025-06-21T12:00Z"
        )
    return time


def refuse_overwriting(out: Path, *inputs: Path) -> None:
    for path in inputs:
        if out.exists() and path.exists() and out.samefile(path):
            raise InputError(f"{out}: this is also an input, and would be overwritten; choose another --out")
