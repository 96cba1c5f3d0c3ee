"""Steady states, one for each row of a table."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from adapters.errors import InputError, RunError
from adapters.logs.cases import Cases, read_cases
from adapters.logs.writer import Column
from models.jit import Array
from twin.pipeline.logs import column_names, is_in_named_unit
from twin.pipeline.samples import Conversion, liquid_density
from twin.plant.assembly import Assembly
from twin.plant.fluids import fluid_table
from twin.plant.plant import Plant
from twin.plant.signals import IRRADIANCE
from twin.progress import Progress, silent

_VOLUME_FLOW = "flow_l_min"


@dataclass(frozen=True)
class SteadyResults:
    columns: dict[str, Column]
    """The table's own columns, then the results. One that has a result's name is kept as `input_` and that name."""
    warnings: list[str]


class _Case:
    """One row, with the plant filled with that row's fluid."""

    def __init__(self, plant: Plant, cases: Cases, row: int, numbers: dict[str, Array]) -> None:
        self._row, self._numbers, self._cases = row, numbers, cases
        self.place = f"{cases.path}, line {cases.lines[row]}"
        if cases.has("fluid") and (name := cases.text("fluid")[row]):
            try:
                plant = replace(plant, fluid=fluid_table(name if "::" in name else name.lower()))
            except ValueError as error:
                raise InputError(f"{self.place}: {error}") from None
        self.assembly = Assembly(plant)

    def _cell(self, column: str, *, is_switch: bool = False) -> float:
        if column not in self._numbers:
            self._numbers[column] = (
                self._cases.numbers(column) if self._cases.has(column) else np.full(len(self._cases.lines), np.nan)
            )
        value = float(self._numbers[column][self._row])
        if value in (0, 1) and not is_switch and (word := self._cases.text(column)[self._row]).isalpha():
            raise InputError(f"{self.place}: {column} is {word!r}; write a number")
        return value

    def _checked(self, name: str, value: float, low: float, high: float) -> float:
        if np.isnan(value):
            columns = column_names(self.assembly.plant, name) if name in self.assembly.plant.sensors else [name]
            raise InputError(f"{self.place}: {name} is not given; fill in the column {' or '.join(columns)}")
        if not low <= value <= high:
            raise InputError(f"{self.place}: {name} is {value:g}, outside {low:g} to {high:g}; check its unit")
        return value

    def values(self) -> dict[str, Array]:
        """A column overrides a constant of the plant file. Collectors are in focus unless the table says otherwise."""
        plant, raw, already = self.assembly.plant, {}, []
        inputs = {name: sensor for name, sensor in plant.sensors.items() if sensor.is_input and name != "ghi_w_m2"}
        for name, sensor in inputs.items():
            is_focus = name.startswith("focus")
            cells = {column: self._cell(column, is_switch=is_focus) for column in column_names(plant, name)}
            column = next((column for column, value in cells.items() if np.isfinite(value)), None)
            default = 1.0 if is_focus else np.nan
            constant = default if sensor.settings.value is None else sensor.settings.value
            raw[name] = np.array([cells[column] if column else constant])
            if column is None or is_in_named_unit(plant, name, column):
                already.append(name)
        values = Conversion(plant)(raw, already)
        if np.isnan(values["m_in_kg_s"][0]):
            density = liquid_density(plant.fluid, values[self.assembly.pressure_signal], values["t_in_c"])
            values["m_in_kg_s"] = self._cell(_VOLUME_FLOW) / 6e4 * density
        for name in sorted(inputs, key=lambda name: name.startswith("m_")):
            self._checked(name, values[name][0], *inputs[name].plausible)
        if "dni_w_m2" not in values:
            values["dni_w_m2"] = np.array([self._checked("dni_w_m2", self._cell("dni_w_m2"), *IRRADIANCE.plausible)])
        for name in ("wind_m_s", "focus"):
            if name not in values and np.isfinite(value := self._cell(name, is_switch=name == "focus")):
                values[name] = np.array([self._checked(name, value, 0, 1 if name == "focus" else 75)])
        return values

    def solve(self) -> tuple[dict[str, float], bool]:
        """The results, and whether the fluid's properties had to be extrapolated."""
        assembly, values, model = self.assembly, self.values(), self.assembly.new_model()
        if values["m_in_kg_s"][0] <= 0:
            raise InputError(
                f"{self.place}: a steady state needs a flow above zero; correct m_in_kg_s or {_VOLUME_FLOW}"
            )
        angle = self._checked("incidence_deg", float(np.nan_to_num(self._cell("incidence_deg"))), 0, 90)
        inputs = assembly.inputs_at_angle(np.array([angle]), values)[0]
        if not (model.start(inputs) or model.settle()):
            raise RunError(f"{self.place}: the loop does not settle; the flow may be too low for this much sun")
        before = model.totals
        shown = dict(zip(assembly.outputs, assembly.readings(model.step(1.0, inputs)).tolist(), strict=True))
        totals = {name: total - before[name] for name, total in model.totals.items()}
        if min(shown["p_in_bar"], shown["p_out_bar"]) <= 0:
            raise InputError(
                f"{self.place}: this flow loses more pressure than the loop has; "
                f"lower the flow, or raise {assembly.pressure_signal}"
            )
        beam_kw = values["dni_w_m2"][0] * assembly.aperture_m2 / 1e3
        results = {
            "t_out_c": shown.pop("t_out_c"),
            "efficiency": shown["heat_kw"] / beam_kw if beam_kw > 0 else np.nan,
            "heat_loss_kw": totals["heat_lost"] / 1e3,
            "pressure_drop_bar": shown["p_in_bar"] - shown["p_out_bar"],
        }
        del shown[assembly.pressure_signal]
        return results | shown, totals["seconds_extrapolated"] > 0


def steady(plant: Plant, path: Path, *, progress: Progress = silent) -> SteadyResults:
    cases, results, warnings = read_cases(path, plant.settings.log), [], []
    numbers: dict[str, Array] = {}
    for row in range(len(cases.lines)):
        case = _Case(plant, cases, row, numbers)
        result, extrapolated = case.solve()
        results.append(result | {"extrapolated": extrapolated})
        if extrapolated:
            warnings.append(f"{case.place}: the fluid leaves the range of its data, so its properties are extrapolated")
        progress("Solving", (row + 1) / len(cases.lines))
    columns: dict[str, Column] = {
        f"input_{name}" if name in results[0] else name: cases.cells(name) for name in cases.names
    }
    return SteadyResults(
        columns | {name: np.array([result[name] for result in results]) for name in results[0]}, warnings
    )
