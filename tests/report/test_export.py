import csv
import re

import numpy as np
import pyarrow as pa
import pytest
from PIL import Image

from dfrc_sim.report.export import csv_files, png_files, write_csv, write_files
from dfrc_sim.report.page import Page, PageSection, Plot, Table, Verdict
from dfrc_sim.report.pdf import write_pdf
from dfrc_sim.report.style import new_figure


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def page_of(*blocks, **rest):
    return Page("$\\t$", "", Verdict("good", "Holds"), sections=[PageSection("$\\s$", blocks=blocks)], **rest)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t1", "\r1", "-1+1"])
def test_text_that_a_spreadsheet_would_run_is_quoted(tmp_path, text):
    write_csv(tmp_path / "a.csv", [[text], [[text, "b"]]])
    assert read(tmp_path / "a.csv") == [[f"'{text}"], [f"'{text} b"]]


def test_numbers_and_ordinary_text_are_unchanged(tmp_path):
    row = [-0.1 - 0.2, np.float64(1e-7), -np.inf, np.nan, None, "-5", 'a,"b"\nc', "é", [1, 2]]
    write_csv(tmp_path / "a.csv", [row])
    expected = ["-0.30000000000000004", "1e-07", "-inf", "", "", "-5", 'a,"b"\nc', "é", "1 2"]
    assert read(tmp_path / "a.csv") == [expected]


def test_csv_has_every_row_of_tables_and_logs(tmp_path):
    batches = [pa.RecordBatch.from_pydict({"n": [index], "text": ["=x"]}) for index in range(3)]
    table = Table("../up", ["n"], [[n] for n in range(5)], most_rows=2)
    page = page_of(table, logs={"log": lambda: batches}, incomplete="3 of 9")
    assert {path.parent for path in write_files(csv_files(page), tmp_path)} == {tmp_path / "csv"}
    assert len(read(tmp_path / "csv/_up.csv")) == 6
    assert read(tmp_path / "csv/log.csv") == [["n", "text"], *([str(n), "'=x"] for n in range(3))]
    assert read(tmp_path / "csv/headlines.csv")[1] == ["Incomplete", "yes", "3 of 9"]


def test_pictures_of_incomplete_work_are_marked(tmp_path):
    def darkest(incomplete):
        (path,) = write_files(png_files(page_of(Plot("blank", new_figure), incomplete=incomplete)), tmp_path)
        return np.asarray(Image.open(path)).min()

    assert (darkest(""), darkest("3 of 9")) == (255, 0)


def test_pdf_has_a_sheet_for_each_plot_and_as_many_as_its_tables_need(tmp_path):
    table = Table("t", ["$\\c$", "words"], [[n, "word " * 15] for n in range(50)])
    write_pdf(page_of(Plot("a", new_figure), table, Table("empty", ["n"], [])), tmp_path / "a.pdf")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == 1 + 1 + 2


def test_a_figures_legend_stays_beside_its_plot_in_the_pdf(tmp_path):
    figure, gaps_in = new_figure(), []
    axes = figure.subplots()
    legend = figure.legend(handles=axes.plot([0, 1], label="line"), loc="outside upper center")

    def measure(event):
        gaps_in.append((legend.get_window_extent(event.renderer).y0 - axes.bbox.y1) / figure.dpi)

    figure.canvas.mpl_connect("draw_event", measure)
    write_pdf(page_of(Plot("a", lambda: figure)), tmp_path / "a.pdf")
    assert 0 < gaps_in[-1] < 0.2
