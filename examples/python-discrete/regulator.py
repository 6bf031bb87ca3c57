"""The glycemia regulator and the day's meals, in SimPy. Usage: regulator.py ADDR"""

import sys

import simpy
from hybridge.simpy import Controller
from simpy.events import ProcessGenerator

BASAL = 5 / 54 * 15 * 12  # mU/min
DOSE = 90  # mU/min
RESCUE = 300  # mg/min
SAMPLE_PERIOD = 6  # min
MEALS = [(7, 30), (12.5, 45), (19, 40)]  # h, g

env = simpy.Environment()
bridge = Controller(env, name="regulator", time_unit="min")
glycemia = bridge.input("G", unit="mg/dl")
fell_to_normal = bridge.input_event("fell_to_normal")
rose_to_normal = bridge.input_event("rose_to_normal")
hypoglycemia = bridge.input_event("hypoglycemia")
insulin_rate = bridge.output("insulin_rate", BASAL, unit="mU/min")
glucose_rate = bridge.output("glucose_rate", 0, unit="mg/min")
meal = bridge.output_event("meal", type=float)


def watch() -> ProcessGenerator:
    """Samples until the glycemia is high, or an alarm comes."""
    while glycemia.value <= 140 or env.now % SAMPLE_PERIOD:
        yield env.timeout(SAMPLE_PERIOD - env.now % SAMPLE_PERIOD) | hypoglycemia.wait()
        if hypoglycemia.present:
            return


def regulate() -> ProcessGenerator:
    while True:
        insulin_rate.value, glucose_rate.value = BASAL, 0
        yield from watch()
        if not hypoglycemia.present:
            insulin_rate.value = DOSE
            yield fell_to_normal.wait() | hypoglycemia.wait()
        if hypoglycemia.present:
            insulin_rate.value, glucose_rate.value = 0, RESCUE
            yield rose_to_normal.wait()


def eat() -> ProcessGenerator:
    for hour, grams in MEALS:
        yield env.timeout(60 * hour - env.now)
        meal.emit(grams)


env.process(regulate())
env.process(eat())
bridge.run(sys.argv[1], until="24 h", record="1 min")
