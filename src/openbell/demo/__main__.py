"""The simulation's process, which reads its plan from standard input."""

import io
import os
import sys

import msgspec

from openbell.demo.plan import Plan
from openbell.demo.simulation import Simulation

pipe = io.FileIO(sys.stdin.fileno(), closefd=False)  # with no buffer, so that `select` sees whatever follows the plan
if line := pipe.readline():
    os.nice(5)  # where there is one core, the venue comes first
    Simulation(msgspec.json.decode(line, type=Plan), pipe).run()
