from pathlib import Path

import pytest
import shapely

import xgscm

TRIANGLES = {"Ann": [(0, 0), (4.5, 0), (0, 2)], "Zoë": [(0, 0), (1200.5, 0), (0, -2)]}
AREAS = {"Ann": 4.5, "Zoë": 1200.5}
VERTICES = "name,x,y\n" + "".join(f"{n},{x},{y}\n" for n, xy in TRIANGLES.items() for x, y in xy)
WKT = "name,shape\n" + "".join(f'{n},"{shapely.Polygon(xy)}"\n' for n, xy in TRIANGLES.items())
EUROPEAN = VERTICES.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("text", [VERTICES, WKT])
def test_both_kinds_of_table_are_read_in_any_unicode(contours, text, encoding):
    Path("a.csv").write_text(text, encoding)
    assert contours("a.csv --sample name").area.to_dict() == AREAS


@pytest.mark.parametrize(
    "text",
    [
        EUROPEAN,
        EUROPEAN.replace("1200", "1.200"),
        "sep=;\n" + EUROPEAN.replace("1200", "1\xa0200").replace("-", "−"),
        VERTICES.replace("1200.5", '"1,200.5"'),
        VERTICES.replace(",", "\t").replace("\n", "\r\n"),
        "Survey of 2020\n\n" + VERTICES.replace("name,x,y", "Name , X (m) , Y (m)") + ",,\n",
        WKT.replace(',"', ";").replace('"', "").replace("name,", "name;"),
        "Survey of 2020\n" + WKT,
    ],
)
def test_spreadsheets_habits_change_nothing(contours, text):
    Path("a.csv").write_bytes(text.encode())
    assert contours("a.csv --sample name").area.to_dict() == AREAS


def test_code_page_is_read_with_a_warning(contours):
    Path("a.csv").write_text(VERTICES, "cp1252")
    with pytest.warns(xgscm.GSCMWarning, match="Windows-1252"):
        assert contours("a.csv").area.to_dict() == AREAS


def test_vertices_follow_their_order_column(contours):
    Path("a.csv").write_text("id,order,x,y\n1,1,0,0\n1,3,2,2\n1,2,2,0\n1,4,0,2\n")
    assert contours("a.csv").area.tolist() == [4]


def test_labels_that_are_equal_as_numbers_stay_apart(contours):
    Path("a.csv").write_text(VERTICES.replace("Ann", "1.1").replace("Zoë", "1.10"))
    assert contours("a.csv").index.tolist() == ["1.1", "1.10"]


def test_longitudes_and_srids_give_a_crs(read):
    Path("a.csv").write_text("lat,lon\n50,1\n50,2\n51,2\n")
    Path("b.csv").write_text(WKT.replace("POLY", "SRID=3413;POLY"), "utf-8")
    assert read("a.csv").data.total_bounds.tolist() == [1, 50, 2, 51]
    assert (read("a.csv").data.crs, read("b.csv").data.crs) == (4326, 3413)


def test_long_wkt_is_read_whole(contours):
    circle = shapely.Point(0, 0).buffer(1, quad_segs=2000)
    Path("a.csv").write_text(f'wkt\n"{circle}"\n')
    assert contours("a.csv").area.item() == pytest.approx(circle.area)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VERTICES.replace("4.5", "n/a"), 'Line 3 has "n/a" for x'),
        (VERTICES.replace("4.5", "4,5"), "Line 3 has 4 cells"),
        ("x;y\n0;0\n1,200;0\n0;2\n", "decimals or thousands"),
        (WKT.replace("0 -2, 0 0))", "0 -"), "Line 3"),
        (WKT.replace('"', ""), "quotes"),
        ("a,b\n1,2\n", "Found no outlines"),
        ("a,b,x,y\n" + "".join(f"{k // 6},{k // 3 % 2},{k},1\n" for k in range(12)), "--sample a"),
    ],
)
def test_doubtful_table_is_refused_with_the_cause(refusal, text, cause):
    Path("a.csv").write_text(text, "utf-8")
    assert cause in refusal("fit a.csv")
