"""What the API sends and takes. Times are ISO 8601 in UTC, and a number's unit is in its name."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from twin.alarms.alert import Alert
from twin.alarms.priorities import Priority
from twin.bench.scenario import Fault
from twin.report.layout import Layout

Condition = Priority | Literal["unwatched", "normal"]


class Link(BaseModel):
    """A source, a store or a notification target."""

    kind: Literal["source", "journal", "influxdb", "notifications"]
    name: str
    problem: str | None = Field(description="Null while it works.")
    backlog: int | None = Field(default=None, description="Records that InfluxDB has not had yet.")
    rejected: int | None = Field(default=None, description="Lines that InfluxDB refused, kept in the journal.")


class Status(BaseModel):
    plant: str
    run: str | None
    live: bool = Field(description="False for a finished run, which cannot be changed.")
    simulated: bool
    takes_faults: bool
    time: str | None = Field(description="Of the latest sample.")
    stale: bool = Field(description="Whether a sample is overdue.")
    loops: int
    standing: dict[Priority, int] = Field(description="Alerts that stand and are not silenced.")
    unacknowledged: int
    links: list[Link]


class LoopSummary(BaseModel):
    loop: str
    condition: Condition = Field(description="By its most urgent standing alert.")
    status: str | None
    time: str | None
    alerts: list[Alert] = Field(description="Standing or unacknowledged, the most urgent first.")
    t_out_c: float | None
    predicted_t_out_c: float | None
    heat_kw: float | None
    lost_heat_kw: float | None = Field(description="The calibrated loop's heat less this loop's, over a few minutes.")
    optical_factor: float | None
    t_out_trend_c: list[float | None] = Field(description="Every two minutes, for the last two hours.")


class LoopPage(BaseModel):
    total: int
    loops: list[LoopSummary]


class Figure(BaseModel):
    """For Plotly."""

    title: str
    data: list[dict[str, Any]]
    layout: dict[str, Any]


class LoopState(BaseModel):
    loop: str
    layout: Layout
    first_time: str | None
    time: str | None
    status: str | None
    values: dict[str, float | None] = Field(description="The columns of results.csv.")
    quality: dict[str, str]
    along_tube: list[Figure]


class Series(BaseModel):
    lowest: list[float | None]
    mean: list[float | None]
    highest: list[float | None]


class History(BaseModel):
    time: list[str] = Field(description="A time whose values are all null marks a gap.")
    columns: dict[str, Series]


class AlertPage(BaseModel):
    total: int
    alerts: list[Alert]


class Signature(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str
    note: str = ""
    hours: float | None = Field(default=None, description="For shelving.")


class SimulatedFault(BaseModel):
    number: int
    state: Literal["coming", "present", "repaired"]
    fault: Fault
