"""What users and the radar receive on a scenario, with the margin and the prediction on and off.

python tools/bench/serving.py [SCENARIO] [--seeds 10]
"""

import argparse

import numpy as np

from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.run import run_summary

VARIANTS = {
    "Perfect, instant CSI": ["csi.perfect=true"],
    "As shipped": [],
    "No prediction": ["controller.prediction=false"],
    "No margin": ["controller.margin=false"],
    "Neither": ["controller.prediction=false", "controller.margin=false"],
    "Perfect CSI, no margin": ["csi.perfect=true", "controller.margin=false"],
    "No mask guards": ["controller.floor_guard_db=0", "controller.ceiling_guard_db=0"],
    "Slowdown 20": ["compute.slowdown=20"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="street")
    parser.add_argument("--seeds", type=int, default=10, help="runs seeds 1 to this")
    args = parser.parse_args()
    print("| Variant | SINR outage, % | Radar outage, % | Deadline misses, % | Power over perfect CSI, dB |")
    print("|---|---|---|---|---|")
    reference_w = None
    for name, changes in VARIANTS.items():
        runs = [run_summary(load_scenario(args.scenario, [*changes, f"seed={s + 1}"])) for s in range(args.seeds)]
        power_w = np.array([run["mean_power_w"] for run in runs])
        reference_w = power_w if reference_w is None else reference_w
        columns = [[100 * run[key] for run in runs] for key in ("sinr_outage", "radar_outage", "deadline_miss")]
        columns.append(10 * np.log10(power_w / reference_w))
        print(f"| {name} |", *(f"{np.mean(values):.2f} ({np.max(values):.2f}) |" for values in columns), flush=True)


if __name__ == "__main__":
    main()
