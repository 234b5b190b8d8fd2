"""The fault lab: adversaries, the judge, campaigns, and recordings of what broke."""

# These know nothing about the machine, so they can also attack a bare one.
PLAIN_ADVERSARIES = ("random", "field", "nudge", "move", "blank", "replay")
ADVERSARIES = (*PLAIN_ADVERSARIES, "forge", "stealth", "sly", "glide", "squat", "rig")
AIMS = (
    *("anywhere", "turn", "boundary", "zig", "code", "period", "edge", "result", "program"),
    "recovery",
)
