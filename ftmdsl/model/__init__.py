"""What comes out of the compiler: one checked machine, which everything else reads."""
