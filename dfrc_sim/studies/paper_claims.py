"""The paper's claims, each put to the measured results."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

Row = dict[str, Any]
_PEERS = ("fpp-sca-cut", "fpp-sca", "random")


def judge(rows: Sequence[Row]) -> list[dict[str, str]]:
    """For each claim whose methods were run: the claim, "holds", "in part" or "fails", and the evidence."""
    chains, users = ([row for row in rows if row["experiment"] == name] for name in ("chains", "users"))
    shown = [row for row in chains if row["rf_chains"] in (8, 10)]
    verdicts = [
        _feasible(chains),
        _best("Its mainlobe response is higher than FPP-SCA's.", shown, "mainlobe_w", operator.gt, _PEERS[:2]),
        _best("It has the lowest transmit power at every K.", chains, "power_w", operator.lt, _PEERS),
        _best("It has the highest MSRR at every K.", chains, "msrr_db", operator.gt, _PEERS),
        _best("It has the lowest transmit power at every M.", users, "power_w", operator.lt, _PEERS),
    ]
    return [verdict for verdict in verdicts if verdict]


def _verdict(claim: str, held: Sequence[bool], evidence: Sequence[str]) -> dict[str, str] | None:
    if not held:
        return None
    verdict = "holds" if all(held) else "in part" if any(held) else "fails"
    return {"claim": claim, "verdict": verdict, "evidence": "; ".join(evidence)}


def _point(row: Row) -> str:
    return f"K = {row['rf_chains']}" if row["experiment"] == "chains" else f"M = {row['users']}"


def _feasible(rows: Sequence[Row]) -> dict[str, str] | None:
    own = [row for row in rows if row["method"] == "paper"]
    return _verdict(
        "Algorithm 1 meets the constraints on K antennas (in at least 95% of trials).",
        [row["feasible_share"] >= 0.95 for row in own],
        [f"{_point(row)}: {row['feasible_share']:.0%}" for row in own],
    )


def _best(
    claim: str, rows: Sequence[Row], figure: str, better: Callable[[float, float], bool], peers: Sequence[str]
) -> dict[str, str] | None:
    """Compares means over all designs, feasible or not, as the paper does not tell them apart."""
    held, evidence, unit = [], [], "dB" if figure.endswith("_db") else "W"
    for own in (row for row in rows if row["method"] == "paper"):
        rivals = [row for row in rows if row["method"] in peers and _point(row) == _point(own)]
        if rivals:
            rival = (min if better is operator.lt else max)(rivals, key=operator.itemgetter(figure))
            held.append(better(own[figure], rival[figure]))
            evidence.append(f"{_point(own)}: {own[figure]:.2f} against {rival[figure]:.2f} {unit} ({rival['method']})")
    return _verdict(claim, held, evidence)
