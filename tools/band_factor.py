"""Fits the reference profile's ``band_factor`` on this machine, and leaves its other numbers as they are.

Run it on the reference machine, while that is quiet. The machine's speed today is taken from the steps at one
frequency, so the factor belongs with the stored costs.
"""

import argparse
import re
from pathlib import Path

import numpy as np

from dfrc_sim.cli.host import add_host, host_from
from dfrc_sim.model import profile
from dfrc_sim.studies.timing.calibration import at_median_speed, band_factor, case_row, describe_size
from dfrc_sim.studies.timing.measure import measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration-s", type=float, default=30.0)
    parser.add_argument("--write", action="store_true", help="put the factor into model/reference.toml")
    add_host(parser)
    args = parser.parse_args()

    cases = at_median_speed(measure(args.duration_s, host_from(args), None).cases)
    stored_ns = profile.REFERENCE_PROFILE.cost_vector_ns()
    flat = [case_row(case, stored_ns, None) for case in cases if not case.size.subbands]
    slowdown = float(np.median([row["measured_us"] / row["predicted_us"] for row in flat]))
    factor = band_factor(cases, slowdown * stored_ns)
    for row in (case_row(case, slowdown * stored_ns, factor) for case in cases if case.size.subbands):
        times = f"{row['measured_us']:8.1f} us, error {row['error']:+6.1%}"
        print(f"{describe_size(row):32} {row['workload']:>8} {times}{' (left out)' * row['left_out']}")
    print(f"Steps at one frequency take {slowdown:.2f} times what the reference says. band_factor = {factor}")
    if args.write:
        path = Path(profile.__file__).with_name("reference.toml")
        text = re.sub(r"^band_factor = .*$", f"band_factor = {factor}", path.read_text("utf-8"), flags=re.MULTILINE)
        path.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
