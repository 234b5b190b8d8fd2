"""`ftmdsl check`: traps, stuck pairs and dead code in one machine."""
