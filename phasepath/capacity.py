"""How a queue leaves a stop line: the figures that controllers, routers and searches share.

Compiled kernels may use them, since a change to this file has every kernel compiled again.
"""

SATURATION_HEADWAY_S = 2.0
"""The time between two vehicles that leave a queue on one lane."""
SATURATION_FLOW = 1 / SATURATION_HEADWAY_S
"""The vehicles that one lane passes in a second of green."""
SATURATION_FLOW_VPH = 3600 * SATURATION_FLOW
"""The vehicles that one lane passes in an hour of green."""
START_UP_LOSS_S = 2.0
"""The time that a standing queue loses at the start of its green."""
STANDING_MPS = 0.1
"""A vehicle slower than this stands, as it does for SUMO's waiting time."""
