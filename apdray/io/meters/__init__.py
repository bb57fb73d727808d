"""Meter data as operators have it, read in stages that each know one thing.

sources → Sheet (cells) → Stack (times by series) → Block (kW over spans) → Grid → Readings
"""

from apdray.io.meters.clean import write_table
from apdray.io.meters.limits import read_limits
from apdray.io.meters.reading import read_readings
from apdray.io.meters.readings import Readings

__all__ = ["Readings", "read_limits", "read_readings", "write_table"]
