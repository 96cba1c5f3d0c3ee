"""How far the calibrated model's residuals wander in healthy logs. Alert thresholds follow from this."""

import numpy as np
from scipy.optimize import minimize

from models.estimation.evidence import new_whitener, surprise
from models.jit import Array
from twin.observer.observer import Observer, Window
from twin.pipeline.estimator import estimate
from twin.pipeline.screen import Screened
from twin.plant.assembly import Assembly
from twin.plant.calibration import Calibration
from twin.plant.plant import Plant
from twin.progress import Progress

_LEAST_WINDOWS = 120
_WIDENED = ("optical", "passing_optical", "heat_loss", "friction", "error ")
_MOST_WIDENING = 4.0
_MODEL_ERROR_RANGE = 0.08, 30.0
"""As multiples of the uncalibrated value."""
_TRANSIENT_ERROR_RANGE = 0.05, 5.0


def fit_wander(plant: Plant, screened: Screened, progress: Progress) -> Calibration:
    """The plant's calibration, with the spreads under which its residuals are most likely. Short logs keep the defaults."""
    assembly, times, windows = Assembly(plant), [], []
    observer = Observer(assembly)

    def collect(time: float, window: Window | None) -> None:
        if window:
            times.append(time)
            windows.append(window)
        progress("Running the observer", (time - screened.times[0]) / (screened.times[-1] - screened.times[0]))

    estimate(observer, screened, assembly.inputs(screened.times[screened.usable], screened.inputs), collect)
    progress("Running the observer", 1.0)
    if len(windows) < _LEAST_WINDOWS:
        return plant.calibration
    modes = [mode for mode in observer.modes if mode.spread > 0]
    effects = np.array([window.effects for window in windows]) @ np.array([mode.weights for mode in modes]).T
    residuals, scatter, activity = (
        np.array([getattr(w, name) for w in windows]) for name in ("residual", "scatter", "activity")
    )
    intervals, memories = np.diff(times, prepend=times[0]), np.array([mode.memory_s for mode in modes])
    model_errors = [i for i, mode in enumerate(modes) if mode.name.startswith("model_error ")]
    widened = [i for i, mode in enumerate(modes) if mode.name in _WIDENED or mode.name.startswith(_WIDENED[-1])]
    free, count, rounds = widened + model_errors, len(assembly.observed), iter(range(1, 10**6))

    def unpack(x: Array) -> tuple[Array, Array]:
        spreads = np.array([mode.spread for mode in modes])
        spreads[free] *= np.exp(x[:-count])
        return spreads, np.exp(x[-count:])

    def cost(x: Array) -> float:
        spreads, transient = unpack(x)
        noises = scatter + (transient * activity) ** 2
        return surprise(
            new_whitener(spreads, count, 1), spreads, memories, intervals, effects, residuals, noises
        ) / len(times)

    bounds = np.log(
        [(1, _MOST_WIDENING)] * len(widened) + [_MODEL_ERROR_RANGE] * count + [_TRANSIENT_ERROR_RANGE] * count
    )
    found = minimize(
        cost,
        np.clip(-0.7, *bounds.T),
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": 25, "ftol": 1e-5, "eps": 1e-4},
        callback=lambda _: progress("Fitting the residuals", next(rounds) / 26),
    )
    progress("Fitting the residuals", 1.0)
    spreads, transient = unpack(found.x)
    sensors = {
        name: plant.calibration.sensor(name).model_copy(
            update={"model_error": float(spreads[i]), "transient_error": float(c)}
        )
        for name, i, c in zip(assembly.observed, model_errors, transient, strict=True)
        if name in plant.calibration.sensors
    }
    wander = {modes[i].name: float(spreads[i]) for i in widened if spreads[i] > 1.01 * modes[i].spread}
    return plant.calibration.model_copy(update={"sensors": sensors, "wander": wander})
