"""Every metric, in the order of its columns and figures."""

from dfrc_sim.sim.metrics.base import Metric
from dfrc_sim.sim.metrics.detection import Detections
from dfrc_sim.sim.metrics.detection_range import DetectionRange
from dfrc_sim.sim.metrics.illumination import Illumination
from dfrc_sim.sim.metrics.patterns import Patterns
from dfrc_sim.sim.metrics.power import PowerUse
from dfrc_sim.sim.metrics.service import Service
from dfrc_sim.sim.metrics.switching import SwitchCount
from dfrc_sim.sim.metrics.throughput import Throughput
from dfrc_sim.sim.metrics.trace import TraceRows

METRICS: tuple[type[Metric], ...] = (
    SwitchCount,
    Service,
    Throughput,
    PowerUse,
    Illumination,
    DetectionRange,
    Detections,
    Patterns,
    TraceRows,
)
