"""The fault lab: adversaries make bursts, the judge watches the run, and a campaign repeats that.

The names are here so that the command line can list them without importing the rest.
"""

# These know nothing about the machine, so they can also attack a bare one.
PLAIN_ADVERSARIES = ("random", "field", "nudge", "move", "blank", "replay")
ADVERSARIES = (*PLAIN_ADVERSARIES, "forge", "stealth", "sly", "glide", "squat", "rig")
AIMS = (
    *("anywhere", "turn", "boundary", "zig", "code", "period", "edge", "result", "program"),
    "recovery",
)
