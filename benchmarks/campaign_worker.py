"""Runs the trials that it is sent, and answers with the CPU seconds that they took.

attack.py starts it once for this version and once for version 0.1.0, so it must suit both.
"""

import sys
import time
from importlib import import_module

import ftmdsl
from ftmdsl.faults.target import Target

if __name__ == "__main__":
    home = "trials" if ftmdsl.__version__ == "0.1.0" else "campaign.trials"
    target = Target.of(ftmdsl.harden(ftmdsl.load(sys.argv[1])))
    plan = import_module(f"ftmdsl.faults.{home}").Plan(target)
    for line in sys.stdin:
        start = time.process_time()
        tally = plan.run(range(*map(int, line.split())))
        print(tally.bursts.total(), time.process_time() - start, flush=True)
