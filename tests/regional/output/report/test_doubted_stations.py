import numpy as np
import pandas as pd
import pytest

import regional
from regional.output.report import doubted_stations
from tests.drawable import GRIDS, analysis_on, datum

HEADER = (
    "station,variable,layer,count,rejected,mean,std,bias,bias_error,day_minus_night,jump,jump_time,verdict\n"
)


@pytest.fixture
def folder(tmp_path):
    for day in (1, 2):
        time = np.datetime64(f"2020-01-0{day}", "ns")
        data = [
            datum("=<b>", 45, 5, 850, time=time, value=10.0 * day),
            datum("=<b>", 45, 5, 500, time=time, status="rejected", value=99.0, used_value=99.0),
            datum("007", 50, 5, np.nan, "pmsl", time=time, value=3.0 + day),
            datum("good", 40, 5, time=time),
        ]
        analysis = analysis_on(GRIDS["europe"], data, time=time)
        analysis.feedback["analysis_without"] = [2.0, np.nan, 2.0, 2.0]
        analysis.write(tmp_path / f"{day}.nc")
    return tmp_path


def test_doubted_stations_come_first_with_their_residuals(folder, monkeypatch):
    rows = "good,z,all,2,0,1,1,,,,,,ok\n'=<b>,z,all,4,2,50,9,48,5,,,,too high\n"
    rows += "007,pmsl,surface,2,0,,,,,,,,jumps\n"
    (folder / "stations.csv").write_text(HEADER + rows)
    figures = []
    monkeypatch.setattr(doubted_stations, "render", lambda figure, *_: figures.append(figure))
    regional.report(folder, folder / "report.html")
    section = (folder / "report.html").read_text("utf-8").split('id="stations"')[1].split("</section>")[0]
    table = section.partition("<tbody>")[2]
    assert table.index("=&lt;b&gt;") < table.index("007") < table.index("good") and "<b>" not in table
    assert "2 doubted</b>, 1 sound" in section and section.count("<img") == 2
    aloft, surface = (figure.axes[0] for figure in figures)
    marks = aloft.collections[0]
    residuals = pd.Series(marks.get_array(), marks.get_offsets()[:, 1])
    assert residuals[850].tolist() == [8, 18] and residuals[500].tolist() == [90, 90]
    assert list(surface.lines[1].get_ydata()) == [2, 3]


def test_another_file_of_that_name_is_left_out(folder):
    (folder / "stations.csv").write_text("station,latitude,longitude\nA,45,5\n")
    with pytest.warns(regional.Notice, match="not the table of stations"):
        regional.report(folder, folder / "report.html")
    assert 'id="stations"' not in (folder / "report.html").read_text("utf-8")


def test_the_table_as_a_european_spreadsheet_saves_it(tmp_path):
    rows = HEADER.upper().replace(",", ";") + "Åre;t;all;4;0;2,5;0,9;2,4;0,3;;;;too high\r\n"
    (tmp_path / "stations.csv").write_bytes(rows.encode("utf-16"))
    row = doubted_stations.StationWatch([tmp_path]).section()["rows"][0]
    assert (row["station"], row["bias"], row["doubted"]) == ("Åre", 2.4, True)
