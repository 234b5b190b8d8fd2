"""`ftmdsl check`: traps, stuck pairs, dead code and likely slips."""
