"""Stack your own line, and draw it.

Usage: python own_line.py [LINE.sgy]. Without a file it models a line.
"""

import sys

import seisops
from seisops import flow, modelling, plot

line = sys.argv[1] if len(sys.argv) > 1 else modelling.marine_line()
steps = flow.Flow(
    shot=[flow.Gain(power=2), flow.Decon(gap=0.024)],
    cmp=[flow.Stack(method="iterative")],
    section=[flow.FXDecon()],
)
report = steps.run(line, "own_line_stack.sgy", progress=True)
seisops.write_velocities("own_line_picks.csv", report.velocities)
print(*report.history, sep="\n")

section = seisops.read("own_line_stack.sgy")
ax = plot.image(section.data, section.t, section.headers["cdp"], xlabel="CMP")
ax.figure.savefig("own_line.png", dpi=70)
