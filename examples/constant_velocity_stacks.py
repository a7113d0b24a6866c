"""Yen: iterations sharpen constant-velocity stacks. The picker stays on the weak primaries."""

import numpy as np
from models import FOUR_LAYERS as model

from seisops import modelling, plot, transforms

gather, velocities = modelling.add_noise(model.gather, 0.05), np.arange(1460, 2241, 20.0)
panels = {
    title: transforms.constant_velocity_stacks(
        gather, model.t, model.offsets, velocities, iterations=count
    )
    for title, count in (("Mean", 1), ("2 iterations", 2), ("4 iterations", 4))
}
for title, panel in panels.items():
    primary = np.abs(panel[18:21, 450:475]).max()
    smear = np.abs(panel[18:21, 150:440]).max()
    print(
        f"{title}: at 1840 m/s, the primary is {primary / smear:.1f} times the multiples above it"
    )
shown = {title: np.clip(panel, -0.1, 0.1) for title, panel in panels.items()}
plot.panels(shown, model.t, velocities, xlabel="Velocity (m/s)").savefig(
    "constant_velocity_stacks.png", dpi=60
)

spectrum = transforms.coherency_scan(gather, model.t, model.offsets, np.arange(1400, 2600, 10.0))
print("True velocities  ", model.velocity.velocities)
print("Picked velocities", transforms.pick_velocities(spectrum)(model.velocity.times).round())
