import subprocess
import sys
from html.parser import HTMLParser

import pytest

from dfrc_sim.report.html import render_html, write_html
from dfrc_sim.report.page import Headline, Listing, Page, PageSection, Plot, Table, Verdict
from dfrc_sim.report.style import label, legend_above, new_figure, png_bytes
from dfrc_sim.report.words import clipped, percent, with_unit

ODD = '<b id="x">R&D</b> {{ 7*7 }} $\\nosuch$'


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def odd_figure():
    figure = new_figure()
    axes = figure.subplots()
    axes.semilogy([0, 1], [1e-3, 1e3], label=label(f"_{ODD}", 99))
    axes.set(title=ODD, xlabel="名前", xticks=[0, 1], xticklabels=[ODD, "$a$"])
    legend_above(axes)
    return figure


def test_every_string_stays_text_and_nothing_is_fetched():
    blocks = [Plot(ODD, odd_figure, ODD), Table("t", [ODD], [[ODD]], ODD), Listing(ODD, ODD)]
    sections = [PageSection(ODD, ODD, blocks)]
    page = Page(ODD, ODD, Verdict("good", ODD, ODD), [Headline(ODD, ODD, ODD)], sections, [ODD], ODD)
    parsed = Parsed(render_html(page))
    assert not parsed.tags & {"b", "script", "link"}
    assert parsed.text.count(ODD) == 19  # the title and the section's heading stand twice
    assert [link[:15] for link in parsed.links] == ["#section-1", "data:image/png;"]


@pytest.mark.filterwarnings("error")
def test_plots_take_text_literally_and_label_log_axes_with_plain_numbers():
    figure = odd_figure()
    png_bytes(figure)
    assert [text.get_text().strip() for text in figure.axes[0].get_legend().get_texts()] == [f"_{ODD}"]
    assert {"0.01", "1", "100"} <= {tick.get_text() for tick in figure.axes[0].get_yticklabels()}


def test_drawing_leaves_matplotlib_as_it_was():
    code = """
import sys, matplotlib
before = repr(list(dict.items(matplotlib.rcParams)))
from dfrc_sim.report.run import animation, page
from dfrc_sim.report import pdf
from dfrc_sim.report import style
figure = style.new_figure()
figure.subplots()
style.png_bytes(figure)
assert repr(list(dict.items(matplotlib.rcParams))) == before and "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == ""


def test_a_failed_drawing_keeps_the_earlier_report(tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    page = Page("t", "", Verdict("good", ""), sections=[PageSection("s", blocks=[Plot("p", lambda: 1 / 0)])])
    with pytest.raises(ZeroDivisionError):
        write_html(page, tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_cut_table_says_so():
    table = Table("t", ["n", "x", "ok"], [[1234, float("nan"), True], [2, 0.5, False]], most_rows=1)
    assert (table.shown(), table.numeric()) == ([["1,234", "-", "yes"]], [True, True, False])
    assert "first 1 of 2 rows" in table.remark()


def test_rounding_hides_nothing():
    assert [percent(share) for share in (0, 1e-9, 0.01234, 1 - 1e-9)] == ["0.00%", "<0.01%", "1.23%", ">99.99%"]
    watts = [with_unit(value, "W") for value in (0.0, 2.5e-7, 0.0125, 0.99999, 1500.0)]
    assert watts == ["0 W", "250 nW", "12.5 mW", "1 W", "1,500 W"]
    assert clipped("pedestrian\n.0017", 12) == "pedestr…0017"
