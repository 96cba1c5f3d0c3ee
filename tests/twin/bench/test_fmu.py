import subprocess
import sys

import numpy as np
import pandas as pd

from tests.support.bench import OIL
from tests.support.command import twin
from tests.support.simulation import example, simulated_log, write_log

# A process of its own, since the unit's library brings in a second handle on the interpreter.
_RUN = """
import sys, fmpy, numpy as np, pandas as pd
from fmpy.validation import validate_fmu
unit, inputs, out = sys.argv[1:]
assert validate_fmu(unit) == [], validate_fmu(unit)
log = pd.read_csv(inputs)
times = (pd.to_datetime(log.pop("time")) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
names = [v.name for v in fmpy.read_model_description(unit).modelVariables if v.causality == "input"]
signals = np.rec.fromarrays([times - times[0], *(log[name] for name in names)], names=["time", *names])
start = {"epoch_s": times[0]}
found = fmpy.simulate_fmu(unit, input=signals, stop_time=signals.time[-1], output_interval=0.25, start_values=start)
pd.DataFrame(found)[::4].to_csv(out)
"""


def test_fmpy_runs_the_unit_and_matches_simulate(tmp_path):
    cloud = [{"at_s": 60, "until_s": 300, "ramp_s": 60, "depth": 0.9}]
    log = write_log(simulated_log(example(sampling={"period_s": 1}), 0.15, clouds=cloud), tmp_path / "in.csv")
    twin("fmu", OIL, "--out", tmp_path / "loop.fmu")
    twin("simulate", OIL, log, "--out", tmp_path / "own.csv")
    done = subprocess.run(
        [sys.executable, "-c", _RUN, tmp_path / "loop.fmu", log, tmp_path / "fmu.csv"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    own, found = pd.read_csv(tmp_path / "own.csv").model_t_out_c, pd.read_csv(tmp_path / "fmu.csv").model_t_out_c
    assert np.ptp(own) > 5
    assert len(own) == len(found)
    assert np.abs(own - found).max() < 0.1  # FMI holds an input for a step, where `simulate` interpolates it
