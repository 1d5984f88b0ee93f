"""`python plot_log.py LOG` draws a log of milliseconds and readings into log.png."""

import sys

import numpy as np
from matplotlib.figure import Figure

time_ms, readings = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
figure = Figure(figsize=(9, 3), layout="constrained")
axes = figure.subplots()
axes.plot(time_ms / 1000, readings, color="black", linewidth=0.8)
axes.set(title=sys.argv[1], xlabel="time (s)", ylabel="ADC reading")
figure.savefig("log.png")
print("Wrote log.png")
