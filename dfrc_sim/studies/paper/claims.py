"""The paper's claims, each put to the measured results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dfrc_sim.report.intervals import estimate
from dfrc_sim.report.words import percent
from dfrc_sim.studies.paper.trials import ARRAY, MASK, USERS_DEG

Row = dict[str, Any]
_PEERS = ("fpp-sca-cut", "fpp-sca", "random")
_CLOSE = ", too close to call"


def judge(rows: Sequence[Row], designs: Sequence[Row], records: Sequence[Row]) -> list[dict[str, str]]:
    """For each claim whose methods were run: the claim, "holds", "in part", "fails" or "open", and the evidence."""
    chains, users = ([row for row in rows if row["experiment"] == name] for name in ("chains", "users"))
    shown = [row for row in chains if row["rf_chains"] in (8, 10)]
    verdicts = [
        _lobes(designs),
        _feasible(chains),
        _best("Its mainlobe response is higher than FPP-SCA's.", shown, "mainlobe_w", 1, records, _PEERS[:2]),
        _best("It has the lowest transmit power at every K.", chains, "power_w", -1, records, _PEERS),
        _best("It has the highest MSRR at every K.", chains, "msrr_db", 1, records, _PEERS),
        _best("It has the lowest transmit power at every M.", users, "power_w", -1, records, _PEERS),
        _selection(chains, records),
    ]
    return [verdict for verdict in verdicts if verdict]


def _verdict(claim: str, held: Sequence[bool | None], evidence: Sequence[str]) -> dict[str, str] | None:
    if not held:
        return None
    verdict = "holds" if all(held) else "in part" if any(held) else "fails" if False in held else "open"
    return {"claim": claim, "verdict": verdict, "evidence": "; ".join(evidence)}


def _point(row: Row) -> str:
    return f"K = {row['rf_chains']}" if row["experiment"] == "chains" else f"M = {row['users']}"


def _lead(own: Row, rival: Row, figure: str, records: Sequence[Row]) -> int:
    """The sign of own less rival, trial by trial; 0 where the confidence interval leaves it open."""
    mine, theirs = (
        {r["trial"]: r[figure] for r in records if r["method"] == row["method"] and _point(r) == _point(row)}
        for row in (own, rival)
    )
    _, _, low, high = estimate(mine[trial] - theirs[trial] for trial in mine)
    return 0 if low is None or high is None else (low > 0) - (high < 0)


def _lobes(designs: Sequence[Row]) -> dict[str, str] | None:
    held, evidence = [], []
    for design in (design for design in designs if design["method"] == "paper"):
        weights = np.array(design["real"]) + 1j * np.array(design["imag"])
        least_w = (np.abs(ARRAY.steering([0.0, *USERS_DEG]).conj() @ weights) ** 2).sum(axis=1).min()
        held.append(bool(least_w >= 10 * MASK.ceiling_w.max()))
        evidence.append(f"K = {design['rf_chains']}: the weakest is {least_w:.1f} W")
    return _verdict("Its pattern has lobes on the radar and the users (10 dB over the ceiling).", held, evidence)


def _selection(rows: Sequence[Row], records: Sequence[Row]) -> dict[str, str] | None:
    """Both subsets get their weights from the same solver, so only the choice of antennas differs."""
    held, evidence = [], []
    drawn = {row["rf_chains"]: row for row in rows if row["method"] == "random" and row["rf_chains"] < len(ARRAY)}
    for own in (row for row in rows if row["method"] == "paper-refit" and row["rf_chains"] in drawn):
        rival = drawn[own["rf_chains"]]
        lead = -_lead(own, rival, "power_w", records)
        held.append(lead > 0 and _lead(own, rival, "feasible", records) >= 0 if lead else None)
        evidence.append(f"{_point(own)}: {own['power_w']:.2f} against {rival['power_w']:.2f} W{_CLOSE * (not lead)}")
    return _verdict("After a refit, its antennas beat random ones (less power, feasible as often).", held, evidence)


def _feasible(rows: Sequence[Row]) -> dict[str, str] | None:
    own = [row for row in rows if row["method"] == "paper"]
    return _verdict(
        "Algorithm 1 meets the constraints on K antennas (in at least 95% of trials).",
        [row["feasible_share"] >= 0.95 for row in own],
        [
            f"{_point(row)}: {percent(row['feasible_share'])}, median miss {row['shortfall_db'] or 0:.2f} dB"
            for row in own
        ],
    )


def _best(
    claim: str, rows: Sequence[Row], figure: str, better: int, records: Sequence[Row], peers: Sequence[str]
) -> dict[str, str] | None:
    """Compares means over all designs, feasible or not, as the paper does not. ``better`` is 1 for higher, or -1."""
    held, evidence, unit = [], [], "dB" if figure.endswith("_db") else "W"
    for own in (row for row in rows if row["method"] == "paper"):
        rivals = [row for row in rows if row["method"] in peers and _point(row) == _point(own)]
        if any(row["method"] != "random" for row in rivals):  # without FPP-SCA the claim is not tested
            leads = [(better * _lead(own, row, figure, records), row) for row in rivals]
            lead, rival = min(leads, key=lambda pair: (pair[0], -better * pair[1][figure]))
            held.append(lead > 0 if lead else None)
            means = f"{own[figure]:.2f} against {rival[figure]:.2f} {unit} ({rival['method']})"
            evidence.append(f"{_point(own)}: {means}{_CLOSE * (not lead)}")
    return _verdict(claim, held, evidence)
