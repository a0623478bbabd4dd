"""The run folder's tables: their columns, in order, and what each means."""

import pyarrow as pa

FORMAT_VERSION = 1

_INT, _COUNT, _REAL, _TEXT, _FLAG = pa.int64(), pa.int32(), pa.float64(), pa.string(), pa.bool_()
_INDICES, _REALS = pa.list_(pa.int32()), pa.list_(pa.float64())


def _schema(*columns: tuple[str, pa.DataType, str]) -> pa.Schema:
    fields = [pa.field(name, kind, metadata={"description": text}) for name, kind, text in columns]
    return pa.schema(fields, metadata={"format_version": str(FORMAT_VERSION)})


_FRAME = ("frame", _INT, "The frame's number, from 0.")
_END = ("time_s", _REAL, "The frame's last instant.")

SCHEMAS = {
    "frames": _schema(
        _FRAME,
        _END,
        ("status", _TEXT, "Of the design begun in this frame: feasible, degraded or infeasible; or skipped, if none."),
        ("budget_us", _REAL, "The deadline in force."),
        ("deadline_miss", _FLAG, "This frame's design was late, or the frame was skipped behind a late one."),
        ("compute_us", _REAL, "Compute time, with slowdown and jitter. Null when skipped, as are the next four."),
        ("iterations", _INT, "Iterations, the subset search's included."),
        ("feasible_at", _INT, "Iterations done when the first feasible design was in hand; -1 if never or unknown."),
        ("subsets", _INT, "Other subsets tried."),
        ("design_power_w", _REAL, "The power of the design begun in this frame."),
        ("design_frame", _INT, "The frame whose design is on air at the last instant; -1 before the first."),
        ("antennas", _INDICES, "The antennas connected to chains at the last instant."),
        ("switches", _COUNT, "Changes of subset that went on air in the frame. The first subset is not one."),
        ("users_present", _COUNT, "Users present at any time in the frame."),
        ("users_served", _COUNT, "Present users with a stream on air at the last instant."),
        ("min_sinr_db", _REAL, "The worst present user at the last instant: -inf if one is unserved, NaN if none."),
        ("tx_power_w", _REAL, "Power on air at the last instant."),
        ("mean_power_w", _REAL, "Power on air, averaged over the frame."),
        ("mean_users", _REAL, "Users present, averaged over the frame."),
        ("sinr_outage", _REAL, "The share of the frame's user-time below target, unserved users included."),
        ("unserved", _REAL, "The share of the frame's user-time without a stream on air."),
        ("radar_outage", _REAL, "The share of the frame with the floor or the ceiling broken, on the fine grid."),
        ("min_mainlobe_w", _REAL, "The least mainlobe response in the frame, on the fine grid. NaN without a radar."),
        ("peak_sidelobe_w", _REAL, "The greatest sidelobe response in the frame, on the fine grid."),
        ("mainlobe_margin_db", _REAL, "The least response over its floor in the frame; negative is short."),
        ("sidelobe_margin_db", _REAL, "The least ceiling over its response in the frame; negative is over."),
        ("msrr_db", _REAL, "Mean mainlobe response over mean sidelobe response, at the last instant."),
        ("radar_azimuth_deg", _REAL, "The centre of the radar's sector at the last instant."),
        ("target_w", _REAL, "The response toward the radar's target, or its sector's centre, at the last instant."),
    ),
    "users": _schema(
        _FRAME,
        _END,
        ("user", _COUNT, "The user's id: its place in `user_names` of run.json."),
        ("x_m", _REAL, "Position on the map, when last present in the frame. NaN for an imported channel."),
        ("y_m", _REAL, "Likewise."),
        ("azimuth_deg", _REAL, "Direction from the array's broadside."),
        ("served", _FLAG, "A stream for this user is on air."),
        ("sinr_db", _REAL, "SINR on the true channel when last present in the frame; -inf when unserved."),
        ("worst_sinr_db", _REAL, "The least SINR in the frame, a switch's dead time included."),
        ("target_db", _REAL, "The SINR target, without the margin."),
        ("outage", _REAL, "The share of this user's time in the frame below target."),
        ("margin_db", _REAL, "The margin in the design on air. NaN when unserved, as is the next."),
        ("csi_age_ms", _REAL, "At the last instant, the age of the sounding behind the design on air."),
        ("power_w", _REAL, "The power of this user's stream."),
    ),
    "events": _schema(
        _FRAME,
        ("time_s", _REAL, "When it happened."),
        ("kind", _TEXT, "What happened."),
        ("detail", _TEXT, "Why, or by how much."),
        ("user", _COUNT, "The user concerned, or null."),
        ("antennas_on", _INDICES, "For start and switch: the antennas connected. Otherwise null."),
        ("antennas_off", _INDICES, "For start and switch: the antennas released. Otherwise null."),
    ),
    "patterns": _schema(
        _FRAME,
        _END,
        ("elevation_deg", _REAL, "The elevation of the cut: the radar sector's, or 0."),
        (
            "response_w",
            pa.list_(pa.float32()),
            "The response on air at `pattern_azimuth_deg` of run.json, evenly from -90 to 90.",
        ),
    ),
    "problems": _schema(
        _FRAME,
        ("rf_chains", _COUNT, "Working chains."),
        ("unavailable", _INDICES, "Failed antennas."),
        ("user_ids", _INDICES, "The served users."),
        ("sinr_target_db", _REALS, "Their targets, with the margins."),
        ("noise_power_w", _REALS, "Their noise, where one is raised to allow for a leak. Null for the receivers' own."),
        ("channels", _REALS, "Their estimates, as predicted: (M, N) row by row, real and imaginary parts in turn."),
    ),
    "masks": _schema(
        ("frame", _INT, "The first frame that was solved with this mask; it holds until the next row."),
        ("planar", _FLAG, "Samples are (azimuth, elevation) pairs in turn, not azimuths alone."),
        ("mainlobe_deg", _REALS, "The solver's mainlobe samples."),
        ("floor_w", _REALS, "Their floors, with the guard."),
        ("sidelobe_deg", _REALS, "The solver's sidelobe samples."),
        ("ceiling_w", _REALS, "Their ceilings, with the guard."),
    ),
    "trace": _schema(
        _FRAME,
        ("present", _INDICES, "The users present at the last instant."),
        ("channels", _REALS, "Their true channels (M, N), packed like a problem's."),
        ("streams", _INDICES, "The user of each column on air; -1 for the radar's own stream."),
        ("weights", _REALS, "The weights on air (N, streams), packed likewise."),
    ),
}
