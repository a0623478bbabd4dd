"""Writes recorded observations for ``replay``, which reads them in replay_recording.c.

The file is little-endian. Its header is "DFRCOBS\\0", then as int64 the format's version, the CRC-32 of all that
follows it, the library's build if the file holds configurations, and the number of recordings. The rest is blocks: an
int64 length in bytes, and the content padded to 8. The first is JSON; then each recording has those of ``_blocks``.
"""

import json
import struct
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dfrc_sim.model.band import Band
from dfrc_sim.model.values import Complexes, Ints
from dfrc_sim.studies.export.structs import STATUS_CODES, CCue, CDemand, CDetection, CReport, CSounding, row_dtype
from dfrc_sim.studies.timing.feedback import report_lag
from dfrc_sim.studies.timing.recording import Recording

FORMAT_VERSION = 2
_FRAME = struct.Struct("<6q3d6q")  # a recorded_frame of replay_recording.h


def pack_recordings(
    about: Mapping[str, Any], recordings: Sequence[Recording], images: Sequence[Ints] = (), build: int = 0
) -> bytes:
    """The file's content.

    Args:
        about: what a result of ``replay`` repeats.
        images: a configuration for each recording, for the library of ``build``. Default: the library's own.
    """
    blocks = [json.dumps(about, allow_nan=False).encode("ascii") + b"\0"]
    for index, recording in enumerate(recordings):
        blocks += _blocks(recording, images[index].astype("<i8").tobytes() if images else b"")
    parts = [struct.pack("<2q", build, len(recordings))]  # joined once, since a band's are large
    for block in blocks:
        parts += [struct.pack("<q", len(block)), block, bytes(-len(block) % 8)]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([struct.pack("<8s2q", b"DFRCOBS", FORMAT_VERSION, checksum), *parts])


def _blocks(recording: Recording, image: bytes) -> list[bytes]:
    """The sizes, the configuration, the frames, and the tables whose rows the frames count off."""
    tables: dict[type, list[Any]] = {kind: [] for kind in (CSounding, CReport, CCue, CDetection, CDemand)}
    frames, channels, hardware = [], [], []
    truth = recording.truth
    true_ends = np.cumsum([len(frame.user_ids) for frame in truth] or [0] * len(recording.frames)).tolist()
    for frame, true_end in zip(recording.frames, true_ends, strict=True):
        observation, deadline_ns, status, power_w, time_factor = frame
        for sounding in observation.soundings:
            tables[CSounding] += [(sounding.time_ns, user_id) for user_id in sounding.user_ids.tolist()]
            channels.append(_by_user(sounding.channels, "<c16"))
        for report in observation.reports:
            tables[CReport] += zip(*(column.tolist() for column in report), strict=True)
        tables[CCue] += map(tuple, observation.cues)
        tables[CDetection] += map(tuple, observation.detections)
        if observation.demand is not None:
            tables[CDemand] += zip(*(column.tolist() for column in observation.demand), strict=True)
        if observation.hardware is not None:
            hardware.append(np.concatenate(observation.hardware).astype(np.uint8).tobytes())
        news = observation.demand is not None, -1 if observation.hardware is None else len(hardware) - 1
        design = STATUS_CODES.get(status, STATUS_CODES["degraded"]), power_w, observation.budget_s or 0.0, time_factor
        ends = *map(len, tables.values()), true_end
        frames.append(_FRAME.pack(observation.time_ns, deadline_ns, status != "skipped", *news, *design, *ends))
    scenario, array = recording.scenario, recording.scenario.array
    sizes = array.antennas, array.rf_chains, scenario.frame_ns, len(frames), report_lag(scenario)
    header = struct.pack("<5q3d", *sizes, scenario.compute.reserve, recording.noise_w, scenario.csi.report_step_db)
    soundings, *others = (np.array(rows, row_dtype(kind)).tobytes() for kind, rows in tables.items())
    true_ids = b"".join(frame.user_ids.astype("<i8").tobytes() for frame in truth)
    true_channels = b"".join(_by_user(frame.channels, "<c8") for frame in truth)
    news_blocks = [soundings, b"".join(channels), *others, b"".join(hardware)]
    band = scenario.carrier_band or Band(subbands=1, points=1)
    follows_command = scenario.controller.adaptive and scenario.monitor.eesm_beta is None
    true_beta = b"".join(np.where(follows_command, 0, frame.beta).astype("<f8").tobytes() for frame in truth)
    band_blocks = [struct.pack("<2q", band.subbands, band.points), true_beta]
    return [header, image, b"".join(frames), *news_blocks, true_ids, true_channels, *band_blocks]


def _by_user(channels: Complexes, kind: str) -> bytes:
    """(users, points, N) from (points, users, N), or (users, N) as it is."""
    return np.moveaxis(channels, -2, 0).astype(kind).tobytes()
