"""A diagnosis's report."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import tomli_w

from dfrc_sim.report.diagnose import plots, words
from dfrc_sim.report.diagnose.words import Diagnosis
from dfrc_sim.report.figures import SHOWN, figure_text, under_target
from dfrc_sim.report.judgement import coverage_words
from dfrc_sim.report.page import Headline, Level, Listing, Page, PageSection, Plot
from dfrc_sim.report.words import rounded


def page(diagnosis: Diagnosis, scenario_file: Path) -> Page:
    """The report of a diagnosis, finished or not. Its commands name the scenario as ``scenario_file``."""
    sections = []
    if diagnosis["remedies"]:
        text = (
            "Best first: those that hold, then those that halve the outage, each weighed against its consumed power "
            "and what it gives up. Add a line to the command that runs your scenario."
        )
        listing, plot = Listing("\n".join(words.remedy_lines(diagnosis))), partial(plots.remedies, diagnosis)
        sections.append(
            PageSection("Remedies", text, [listing, words.remedies_table(diagnosis), Plot("remedies", plot)])
        )
    if stretch := diagnosis["stretch"]:
        text = (
            f"The stretch from {stretch['begin_s']:g} to {stretch['end_s']:g} s, with one thing made ideal at a time. "
            "Causes overlap, so what they remove may add up to more than all."
        )
        picture = Plot("causes", partial(plots.causes, diagnosis))
        sections.append(PageSection("Causes", text, [picture, words.causes_table(diagnosis)]))
    if diagnosis["trials"]:
        rows = [([" ".join(row["set"])], row) for row in diagnosis["trials"]]
        table = replace(words.figure_table(diagnosis, "trials", ["Changes"], rows), caption="On the same stretch.")
        sections.append(PageSection("Every remedy tried", blocks=[table], folded=True))
    sections.append(PageSection("Scenario", blocks=[Listing(tomli_w.dumps(diagnosis["scenario"]))], folded=True))
    subtitle = words.subtitle(diagnosis)
    return Page(
        f"Diagnosis of {diagnosis['name']}",
        subtitle[0].upper() + subtitle[1:],
        words.verdict(diagnosis, [scenario_file]),
        _headlines(diagnosis),
        sections,
        diagnosis["notes"],
        "" if diagnosis["complete"] else "The experiments did not finish, so there are no remedies.",
    )


def _headlines(diagnosis: Diagnosis) -> list[Headline]:
    baseline, best = diagnosis["baseline"], next(iter(diagnosis["remedies"]), None)
    figures = []
    for criterion in words.judgement(diagnosis, baseline).judged:
        name = under_target(baseline) if criterion.figure == "sinr_outage" else criterion.figure
        if name != "radar_outage" or diagnosis["scenario"]["radar"]["enabled"]:
            remarks = []
            if best and best[name] is not None:
                kind = " block errors" * (name == "sinr_outage" != under_target(best))
                remarks.append(f"mended: {figure_text(name, best[name])}{kind}")
            remarks += [coverage_words(baseline, diagnosis["scenario"])] * (name == "radar_outage")
            level: Level = "good" if criterion.met(baseline) else "bad"
            figures.append(Headline(SHOWN[name].title, figure_text(name, baseline[name]), "; ".join(remarks), level))
    for name, label in (("mean_power_w", "Radiated power"), ("consumed_power_w", "Consumed power")):
        remark = f"mended: {rounded(best[name])} W" if best else ""
        figures.append(Headline(label, f"{rounded(baseline[name])} W", remark))
    return figures
