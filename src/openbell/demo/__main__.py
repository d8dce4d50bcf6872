"""The simulation's process, which reads its plan from standard input."""

import os
import sys

import msgspec

from openbell.demo.plan import Plan
from openbell.demo.simulation import Simulation

if line := sys.stdin.readline():
    os.nice(5)  # where there is one core, the venue comes first
    Simulation(msgspec.json.decode(line, type=Plan)).run()
