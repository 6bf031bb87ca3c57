"""Bergman's minimal model with two pumps, in SciPy. Usage: patient.py ADDR

The parameters are illustrative. It is not for medical use.
"""

import sys

import numpy as np
from hybridge.scipy import Plant
from numpy.typing import NDArray

P1, P2, P3 = 0.003, 0.025, 1.3e-5  # glucose effectiveness, decay of insulin action, insulin sensitivity
CLEARANCE, ABSORPTION = 5 / 54, 0.02  # of insulin, and from the gut, 1/min
INSULIN_VOLUME, GLUCOSE_VOLUME = 12, 126  # l, dl
BASAL_GLYCEMIA, BASAL_INSULIN = 81, 15  # mg/dl, mU/l
LAG = 2  # of the pumps, min
GLYCEMIA, INSULIN, GUT = 0, 2, 3  # places in the state


def derivatives(t: float, y: NDArray[np.float64]) -> list[float]:
    glycemia, action, insulin, gut, insulin_flow, glucose_flow = y
    uptake = (ABSORPTION * gut + glucose_flow) / GLUCOSE_VOLUME
    return [
        -P1 * (glycemia - BASAL_GLYCEMIA) - action * glycemia + uptake,
        -P2 * action + P3 * (insulin - BASAL_INSULIN),
        -CLEARANCE * insulin + insulin_flow / INSULIN_VOLUME,
        -ABSORPTION * gut,
        (insulin_rate.value - insulin_flow) / LAG,
        (glucose_rate.value - glucose_flow) / LAG,
    ]


def eat(t: float, y: NDArray[np.float64], grams: float) -> None:
    y[GUT] += 1000 * grams


initial = [180, 0, BASAL_INSULIN, 0, CLEARANCE * BASAL_INSULIN * INSULIN_VOLUME, 0]
plant = Plant(derivatives, initial, name="patient", time_unit="min")
insulin_rate = plant.input("insulin_rate", unit="mU/min")
glucose_rate = plant.input("glucose_rate", unit="mg/min")
plant.input_event("meal", eat)
plant.output("G", GLYCEMIA, unit="mg/dl")
plant.output("I", INSULIN, unit="mU/l")
plant.event("fell_to_normal", lambda t, y: y[GLYCEMIA] - 120, direction=-1)
plant.event("rose_to_normal", lambda t, y: y[GLYCEMIA] - 120, direction=+1)
plant.event("hypoglycemia", lambda t, y: y[GLYCEMIA] - 60, direction=-1)
plant.run(sys.argv[1])
