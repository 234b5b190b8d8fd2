"""Two ways to make the listing from which the table and the simulator are printed."""
