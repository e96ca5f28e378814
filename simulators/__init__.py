"""What stands in for the world: the transistor, the instruments and ngspice."""

from simulators.bench import SimulatedBench
from simulators.errors import SimulationError
from simulators.faults import FAULTS
from simulators.parameters import DEVICES, PARAMETERS
from simulators.quirks import Quirks

__all__ = ["DEVICES", "FAULTS", "PARAMETERS", "Quirks", "SimulatedBench", "SimulationError"]
