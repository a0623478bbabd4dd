"""Runs stations of every shape and setting. The bounds test calls it with indices checked."""

import sys

import numpy as np

from dfrc_sim import load_scenario, run_scenario


def changes(seed):
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    antennas, rows = one_of((1, 1), (2, 1), (7, 1), (8, 1), (9, 3), (16, 4), (17, 1), (6, 6), (24, 2), (33, 1))
    chains = int(one_of(antennas, rng.integers(1, antennas + 1)))
    target = {"position_m": [-10.0, 60.0], "velocity_mps": [40.0, 0.0], "rcs_dbsm": 10.0}
    radar = one_of(
        {"enabled": False},
        {"width_deg": one_of(0.0, 6.0, 170.0), "height_deg": one_of(0.0, 30.0), "azimuth_deg": one_of(0.0, 88.0)},
        {"mode": "scan", "scan_deg": [-60.0, 0.0, 85.0], "dwell_ms": one_of(0.3, 4.0), "samples_per_beam": 1.0},
        {"mode": "track", "target": target, "dwell_ms": 2.5, "sidelobe_sectors_deg": one_of([], [[20.0, 50.0]])},
        {
            "pointing": "tracker",
            "target": target,
            "receiver": {"antennas": 8},
            "dwell_ms": 2.0,
            "open_around_users": one_of(True, False),
        },
        {"mainlobe_deg": [-2.0, 0.0, 2.0], "sidelobe_deg": one_of([30.0, 35.0, 40.0], [[40.0, 10.0]])},
    )
    crowd = {"mobility": "random_waypoint", "area_m": [[-60.0, 20.0], [60.0, 90.0]], "count": one_of(0, 1, 3, 9, 30)}
    failures = [{"kind": "chain_failure", "chains": one_of(1, chains)}, {"kind": "antenna_failure", "antennas": [0]}]
    band = {"subbands": one_of(1, 5, 17), "points": 85}
    return one_of({}, {}, {"band": band, "channel.delay_spread_ns": 50.0, "csi.coherent": False}) | {
        "seed": seed,
        "duration_s": 0.07,
        "sinr_target_db": one_of(0.0, 25.0),
        "array": {"antennas": antennas, "rows": rows, "rf_chains": chains, "element": one_of("isotropic", "3gpp")},
        "users": [crowd | {"arrivals_per_s": 100.0, "mean_stay_s": 0.05}],
        "radar": radar,
        "events": [event | {"at_s": 0.02, "until_s": 0.03} for event in [*failures, {"kind": "csi_dropout"}]],
        "csi": {"period_ms": one_of(0.3, 1.0, 7.0), "report_step_db": one_of(0.0, 1.0)},
        "switch.network": one_of("full", "grouped"),
        "hybrid": one_of({}, {}, {"enabled": True, "phase_bits": 3}),
        "compute.budget_us": one_of(20.0, 200.0, 2500.0),
        "compute.on_air": one_of("when-ready", "next-frame"),
        "controller.admission": one_of("shed", "shed", "first-come", "strongest"),
        "controller.objective": one_of("radiated", "consumed"),
        "controller.rate": one_of("fixed", "fixed", "adaptive"),
        "controller.margin": one_of(True, True, False),
        "controller.method": one_of("admm", "admm", "admm", "fixed"),
    }


if __name__ == "__main__":
    for seed in range(int(sys.argv[1])):
        print(seed, file=sys.stderr)
        run = run_scenario(load_scenario("street", changes(seed)))
        assert run.complete and np.isfinite(run.summary["mean_power_w"])
        assert "limited" not in run.events["kind"].to_pylist()
