import pytest
from typer.testing import CliRunner

from streetroute.cli.commands import app
from tests.demand.town import built_town, polygons
from tests.drawn_maps import lonlat


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    built_town().write(tmp_path / "town.osm")

    def generate(*flags):
        assert CliRunner().invoke(app, ["generate", "town.osm", "-o", "trips.csv", *flags]).exit_code == 0
        return tmp_path / "trips.html"

    return generate


def test_the_page_shows_a_day_and_one_period_of_it(drawn, open_page, tmp_path):
    polygons(tmp_path / "<img src=x>.json", ((-50, -50, 2_050, 2_050), {"population": 1, "jobs": 1}))
    page = open_page(drawn("--riders", "300", "--zones", "<img src=x>.json", "--day", "weekday"))
    times = [line.split(",")[1] for line in (tmp_path / "trips.csv").read_text().splitlines()[1:]]
    assert "the population and jobs in <img src=x>.json, over a weekday" in page.inner_text(".verdict")
    assert "From home" in page.inner_text("body")
    assert page.evaluate("chosenTrips().length") == 300
    whole_day = page.locator("#origins").screenshot()
    page.select_option("#period", label="Evening and night")
    assert page.evaluate("chosenTrips().length") == sum(not "05" <= time < "19" for time in times)
    assert page.locator("#origins").screenshot() != whole_day


def test_one_trip_to_a_hub_fits_a_phone(drawn, open_page):
    page = open_page(drawn("--riders", "1", "--duration", "3600", "--hub", ",".join(map(str, lonlat(0, 0)))), width=380)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.locator("#period").count() == 0
