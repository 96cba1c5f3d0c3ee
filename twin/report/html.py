"""report.html: one file that needs no network."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from models.correlations.flow_map import PATTERNS
from models.estimation.screening import GOOD
from twin.alarms.alert import Alert
from twin.bundled import PAGE
from twin.pipeline.monitor import BRIDGED, Monitor, Results
from twin.report.charts import Charts, Figure
from twin.report.flow_map import flow_map_figure
from twin.report.thinning import Thinned

_INPUTS = ("dni_w_m2", "ghi_w_m2", "m_in_kg_s", "t_in_c")


class Report:
    def __init__(self, monitor: Monitor, simulated: bool) -> None:
        self._monitor, self._simulated, self._thinned = monitor, simulated, Thinned()

    def add(self, results: Results) -> None:
        columns = results.measurements | results.predictions | results.health
        for signal in self._monitor.assembly.observed:
            scored = (results.quality[signal] == GOOD) & (results.status <= BRIDGED)
            measured = np.where(scored, results.measurements[signal], np.nan)
            for against in ("model", "predicted"):
                columns[f"{against}_residual_{signal}"] = measured - results.predictions[f"{against}_{signal}"]
        self._thinned.add(results.time_ms / 1e3, columns)

    def _interior_figures(self, charts: Charts) -> list[Figure]:
        assembly, interior = self._monitor.assembly, self._monitor.interior

        def each(pattern: str) -> list[str]:
            return [pattern.format(number + 1) for number in range(len(assembly.collectors))]

        if not charts.has("wall_c1_c"):
            return []
        figures = [charts.along_loop("Hottest point of the absorber wall, °C", each("wall_c{}_c"))]
        if charts.has("quality_c1") and interior.at_full_load["quality"].max() > 0:
            figures += [
                charts.along_loop("Steam quality at each collector's outlet", each("quality_c{}")),
                charts.along_loop("Flow pattern at each collector's outlet", each("pattern_c{}"), PATTERNS),
                flow_map_figure(assembly, interior.at_full_load, "Flow map, with the loop's path at full load"),
                *(charts.estimate(name) for name in ("evaporation_end_m", "water_held_kg") if charts.has(name)),
            ]
        return figures

    def render(self, summary: dict[str, Any], alerts: Sequence[Alert]) -> str:
        plant, observed = self._monitor.plant, self._monitor.assembly.observed
        charts = Charts(*self._thinned.series(plant.settings.sampling.gap_s), alerts)
        signals = [name for name in dict.fromkeys(["t_out_c", *observed]) if charts.has(f"model_{name}")]
        sections = {
            "Measured against predicted": [
                figure
                for name in signals
                for figure in (
                    charts.signal(name),
                    *([charts.residual(name)] if charts.has(f"model_residual_{name}") else []),
                )
            ],
            "Health, with two standard deviations": [
                charts.health(name) for name in self._monitor.observer.health.columns[::2] if charts.has(name)
            ],
            "Inside the loop, as the twin estimates it": self._interior_figures(charts),
            "Inputs": [charts.signal(name) for name in _INPUTS if charts.has(name)],
        }
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(PAGE), autoescape=True, undefined=jinja2.StrictUndefined
        )
        return environment.get_template("report.html").render(
            summary=summary,
            alerts=alerts,
            sections={title: figures for title, figures in sections.items() if figures},
            simulated=self._simulated,
            plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
        )
