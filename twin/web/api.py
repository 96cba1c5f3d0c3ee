"""The routes under /api/v1."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import AwareDatetime

from models.estimation.screening import QUALITIES
from twin.alarms.alert import Alert, Verb
from twin.alarms.life_cycle import Action
from twin.bench.scenario import Defect
from twin.pipeline.samples import iso_time
from twin.plant.documents import suggestion
from twin.report.along_tube import Profile, along_tube
from twin.report.charts import Charts
from twin.report.sections import sections
from twin.web import documents
from twin.web.board import Board, known, last_values, status_of, time_of
from twin.web.history import sample_at, thinned_history
from twin.web.live import LiveBoard
from twin.web.refusal import Refusal

_LONGEST_DAYS, _USUAL_HOURS = 400, 6.0

Loop = Annotated[str, Query(description="The loop's name.")]
Start = Annotated[AwareDatetime | None, Query(description="By default `hours` before the end.")]
End = Annotated[AwareDatetime | None, Query(description="By default the latest sample.")]
Hours = Annotated[float, Query(gt=0, le=24 * _LONGEST_DAYS)]
Points = Annotated[int, Query(ge=10, le=1400, description="About this many are returned.")]
Limit = Annotated[int, Query(ge=1, le=1000)]
Offset = Annotated[int, Query(ge=0)]


def _ms(time: datetime) -> int:
    return round(time.timestamp() * 1e3)


def _period(board: Board, start: datetime | None, end: datetime | None, hours: float) -> tuple[int, int]:
    end_ms = _ms(end) if end else board.last_time_ms or 0
    start_ms = _ms(start) if start else end_ms - round(hours * 3.6e6)
    if start_ms >= end_ms:
        raise Refusal(422, "start: should be before the end, which by default is the latest sample")
    if end_ms - start_ms > _LONGEST_DAYS * 86_400_000:
        raise Refusal(422, f"start: at most {_LONGEST_DAYS} days can be read at once; ask for them in parts")
    return start_ms, end_ms


def loop_routes(board: Board) -> APIRouter:
    routes = APIRouter(tags=["loops"])

    @routes.get("/status")
    def status() -> documents.Status:
        """The run, its links and its stores."""
        return board.status()

    @routes.get("/loops")
    def loops(containing: str = "", limit: Limit = 1000, offset: Offset = 0) -> documents.LoopPage:
        """The loops whose names contain that text, worst first."""
        found = [each for each in board.ranking() if containing.casefold() in each.loop.casefold()]
        return documents.LoopPage(total=len(found), loops=list(map(board.summary, found[offset : offset + limit])))

    @routes.get("/loop")
    def loop(loop: Loop, time: End = None) -> documents.LoopState:
        """One loop's last sample up to that time."""
        layout = board.layout(loop)
        rows, present = (sample_at(board, loop, _ms(time)), None) if time else (board.latest(loop), board.present(loop))
        values, codes = last_values(rows), rows.groups["quality"] if rows else {}
        with board.reader() as journal:
            first_ms = journal.first_time_ms(loop)
        profile = present.profile if present else Profile.of_sample(layout, values)
        return documents.LoopState(
            loop=loop,
            layout=layout,
            first_time=None if first_ms is None else iso_time(first_ms / 1e3),
            time=time_of(rows),
            status=status_of(rows),
            values={name: known(value) for name, value in values.items()},
            quality={s.signal: QUALITIES[int(codes[s.signal][-1])] for s in layout.sensors if s.signal in codes},
            along_tube=[documents.Figure(**figure) for figure in along_tube(layout, profile, values)],
        )

    @routes.get("/history")
    def history(
        loop: Loop,
        column: Annotated[list[str], Query(max_length=50, description="As in results.csv. Repeat it for more.")],
        start: Start = None,
        end: End = None,
        hours: Hours = _USUAL_HOURS,
        points: Points = 1000,
    ) -> documents.History:
        """The lowest, mean and highest values over equal intervals, so that no peak is lost."""
        times, series = thinned_history(board, loop, *_period(board, start, end, hours), points)
        names, columns = series or last_values(board.latest(loop)), {}
        for name in column:
            if names and name not in names:
                raise Refusal(404, f"column: the loop has no {name!r}; {suggestion(name, list(names))}")
            table = series[name].tolist() if series else [[], [], []]
            lowest, mean, highest = ([known(value) for value in row] for row in table)
            columns[name] = documents.Series(lowest=lowest, mean=mean, highest=highest)
        return documents.History(time=[iso_time(time) for time in times.tolist()], columns=columns)

    @routes.get("/charts")
    def charts(
        loop: Loop, start: Start = None, end: End = None, hours: Hours = _USUAL_HOURS, points: Points = 500
    ) -> dict[str, list[documents.Figure]]:
        """The page's charts, by heading. Those of a live run that end now include the outlook."""
        first_ms, last_ms = _period(board, start, end, hours)
        times, series = thinned_history(board, loop, first_ms, last_ms, points)
        alerts = [alert for alert in board.alerts(everything=True) if loop in (alert.loop, *alert.loops)]
        drawn = Charts(times, series, alerts, (first_ms / 1e3, last_ms / 1e3) if start and end else None)
        if end is None and (present := board.present(loop)):
            drawn.add_outlook(present.outlook_times, present.outlook)
        found = sections(drawn, board.layout(loop))
        return {title: [documents.Figure(**figure) for figure in figures] for title, figures in found.items()}

    return routes


def alert_routes(board: Board) -> APIRouter:
    routes = APIRouter(tags=["alerts"])

    @routes.get("/alerts")
    def alerts(
        everything: Annotated[bool, Query(alias="all", description="Also those that are back to normal.")] = False,
        loop: str | None = None,
        limit: Limit = 200,
        offset: Offset = 0,
    ) -> documents.AlertPage:
        """Alerts that stand or are unacknowledged, the most pressing first."""
        if loop is not None:
            board.layout(loop)
        found = [alert for alert in board.alerts(everything) if loop in (None, alert.loop, *alert.loops)]
        return documents.AlertPage(total=len(found), alerts=found[offset : offset + limit])

    @routes.post("/alerts/{alert_id}/{action}")
    def act(alert_id: str, action: Verb, signature: documents.Signature) -> Alert:
        """Handle an alert. The change is on disk when this answers."""
        return board.act(Action(action, signature.by, signature.note, signature.hours), alert_id)

    return routes


def fault_routes(board: LiveBoard) -> APIRouter:
    routes = APIRouter(tags=["demo"])

    @routes.get("/faults")
    def faults() -> list[documents.SimulatedFault]:
        """The faults of the demo's simulated plant. The monitor is not told of them."""
        return board.faults() or []

    @routes.post("/faults")
    def inject(defect: Defect) -> list[documents.SimulatedFault]:
        """Break the simulated plant, from now on."""
        board.change_faults(defect)
        return faults()

    @routes.post("/faults/{number}/repair")
    def repair(number: int) -> list[documents.SimulatedFault]:
        """End a fault, or call off one that is still to come."""
        board.change_faults(number)
        return faults()

    return routes
