"""The fast part of the observer: at every sample, a scalar Kalman filter on each sensor's residual."""

import math

import numpy as np

from models.jit import Array, Records, float_fields, kernel

TRACK = np.dtype(
    float_fields(
        *("noise", "model_error", "transient_error", "trusted"),
        *("bias", "variance", "last_model", "doubted"),
        *("count", "residual_sum", "model_sum", "samples"),  # over the present window
    )
)
MODEL_ERROR_S = 300.0
"""How long the model's errors in steady operation last."""
_BIAS_MEMORY_S = 3600.0
_GATE = 6.0


@kernel
def track(
    tracks: Records, intervals: Array, model: Array, measured: Array, predicted: Array, spread: Array, spikes: Array
) -> None:
    """Predict each sample before using it. A reading beyond the gate is a spike, unless the one before was too."""
    for n in range(len(intervals)):
        for j in range(len(tracks)):
            own, dt = tracks[j], intervals[n]
            movement = own["transient_error"] * (model[n, j] - own["last_model"])
            own["last_model"] = model[n, j]
            own["bias"] *= math.exp(-dt / _BIAS_MEMORY_S)
            own["variance"] *= math.exp(-2.0 * dt / _BIAS_MEMORY_S)
            own["variance"] += 2.0 * own["model_error"] ** 2 * min(dt / MODEL_ERROR_S, 1.0) + movement**2
            variance = own["variance"] + own["noise"] ** 2
            predicted[n, j], spread[n, j] = model[n, j] + own["bias"], math.sqrt(variance)
            own["model_sum"] += model[n, j]
            own["samples"] += 1.0
            innovation = measured[n, j] - predicted[n, j]
            if math.isnan(innovation):
                continue
            surprising = innovation**2 > _GATE**2 * variance
            spikes[n, j] = surprising and not own["doubted"]
            own["doubted"] = surprising
            if spikes[n, j]:
                continue
            own["count"] += 1.0
            own["residual_sum"] += measured[n, j] - model[n, j]
            if own["trusted"]:
                own["variance"] += innovation**2 if surprising else 0.0
                gain = own["variance"] / (own["variance"] + own["noise"] ** 2)
                own["bias"] += gain * innovation
                own["variance"] *= 1.0 - gain
            else:
                own["bias"], own["doubted"] = 0.0, 1.0
