"""Every metric, in the order of its columns and figures."""

from dfrc_sim.sim.monitor.metrics.base import Metric
from dfrc_sim.sim.monitor.metrics.detection import Detections
from dfrc_sim.sim.monitor.metrics.detection_range import DetectionRange
from dfrc_sim.sim.monitor.metrics.downlink import Downlink
from dfrc_sim.sim.monitor.metrics.illumination import Illumination
from dfrc_sim.sim.monitor.metrics.openings import OpeningOffset
from dfrc_sim.sim.monitor.metrics.patterns import Patterns
from dfrc_sim.sim.monitor.metrics.power import PowerUse
from dfrc_sim.sim.monitor.metrics.service import Service
from dfrc_sim.sim.monitor.metrics.spectra import Spectra
from dfrc_sim.sim.monitor.metrics.switching import SwitchCount
from dfrc_sim.sim.monitor.metrics.throughput import Throughput
from dfrc_sim.sim.monitor.metrics.trace import TraceRows
from dfrc_sim.sim.monitor.metrics.waiting import Waiting

METRICS: tuple[type[Metric], ...] = (
    SwitchCount,
    Downlink,
    Service,
    Throughput,
    Waiting,
    PowerUse,
    Illumination,
    OpeningOffset,
    DetectionRange,
    Detections,
    Patterns,
    Spectra,
    TraceRows,
)
