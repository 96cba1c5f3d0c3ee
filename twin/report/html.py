"""report.html: one file that needs no network."""

from collections.abc import Sequence
from typing import Any

import jinja2

from twin.alarms.alert import Alert
from twin.bundled import PAGE, PLOTLY
from twin.pipeline.monitor import Monitor, Results
from twin.report.charts import Charts
from twin.report.flow_map import flow_map_figure
from twin.report.layout import layout_of
from twin.report.performance import performance_figures
from twin.report.sections import INTERIOR, residuals, sections
from twin.report.thinning import Thinned


class Report:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._layout, self._thinned = monitor, layout_of(monitor), Thinned()

    def add(self, results: Results) -> None:
        columns = results.measurements | results.predictions | results.health
        columns |= residuals(self._layout, columns, results.quality | {"status": results.status})
        self._thinned.add(results.time_ms / 1e3, columns)

    def render(self, summary: dict[str, Any], alerts: Sequence[Alert]) -> str:
        figures = sections(Charts(*self._thinned.series(self._layout.gap_s), alerts), self._layout)
        if performance := performance_figures(summary):
            figures = {"Performance, as the twin estimates it": performance} | figures
        at_full_load = self._monitor.interior.at_full_load
        if INTERIOR in figures and at_full_load["quality"].max() > 0:
            title = "Flow map, with the loop's path at full load"
            figures[INTERIOR].append(flow_map_figure(self._monitor.assembly, at_full_load, title))
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(PAGE), autoescape=True, undefined=jinja2.StrictUndefined
        )
        return environment.get_template("report.html").render(
            summary=summary, alerts=alerts, sections=figures, plotly=PLOTLY.read_text(encoding="utf-8")
        )
