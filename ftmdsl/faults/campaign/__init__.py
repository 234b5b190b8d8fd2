"""Many judged trials against one machine, and their report."""
