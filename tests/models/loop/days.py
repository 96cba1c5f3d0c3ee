"""A steam loop's day: a cold start, two clouds that collapse the steam, defocusing and shut-down."""

import numpy as np

from models.components import Separator
from models.jit import Array
from tests.support.loops import Rig

PERIOD = 5.0
HOURS = np.arange(5 * 3600, 22 * 3600, PERIOD) / 3600
CLOUDS = (11.0, 11.4), (13.0, 13.1)
SUN = np.interp(HOURS, [6.5, 9, 15, 17, 17.01], [0, 2900, 2900, 1500, 0])
for _from, _to in CLOUDS:
    SUN[(_from < HOURS) & (_to > HOURS)] = 0.0
FLOW = np.interp(HOURS, [6, 6.05, 9, 15, 17, 18, 18.05], [0, 0.4, 0.62, 0.62, 0.4, 0.4, 0])
T_IN = np.interp(HOURS, [6, 9, 17, 18], [293, 480, 480, 400])
PRESSURE = np.interp(HOURS, [6.5, 7.5, 9, 17, 22], [2e5, 25e5, 60e5, 60e5, 5e5])
INJECTED, EXTRACTED = 0.03 * FLOW, 0.02 * FLOW


def steam_day(rig: Rig) -> Array:
    returned = 0.3 * FLOW if rig.count(Separator) else 0.0
    return rig.rows(FLOW, T_IN, PRESSURE, SUN, recirculated=returned, injected=INJECTED, extracted=EXTRACTED)
