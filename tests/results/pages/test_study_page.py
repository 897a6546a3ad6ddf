"""A study's page, from rows whose figures are made up so that its findings are known."""

import itertools

import pytest

import streetroute
from streetroute.results.notes import FREE_FLOW
from streetroute.study.findings import Findings
from streetroute.study.page import left_out, notes, study_page
from streetroute.study.run_warnings import warnings_of
from tests.browser import HOSTILE

GENERATED = "The demand is generated, not observed: homes and jobs."


def rows_of(**tried):
    """A shuttle serves 20% door to door, and 30% with a walk. A buffer makes pickups punctual."""
    tried = {"vehicles": [2, 3, 5], "max_walk": [0, 200], "seed": [1], "fleet": [None], "buffer": [0]} | tried
    rows = [dict(zip(tried, values, strict=True)) for values in itertools.product(*tried.values())]
    for row in rows:
        share, cost = min(1, row["vehicles"] * (0.3 if row["max_walk"] else 0.2)), 100 * row["vehicles"]
        row |= {"shuttles": row["vehicles"], "served_share": share, "operating_cost": cost, "error": None}
        row |= {"cost_per_ride": cost / share / 50, "on_time_share": 0.5 + row["buffer"], "notes": GENERATED}
    return rows, list(tried)


def opened(open_page, folder, rows, names, share=0.9):
    (folder / "report.html").write_bytes(study_page("Study", Findings(rows, names, share)))
    page = open_page(folder / "report.html")
    page.wait_for_selector("#served .plot > svg")
    return page


def tips(page, chart):
    return page.locator(f"#{chart} .plot title").all_text_contents()


def test_it_leads_with_the_fleet_and_the_cheapest_service_and_plots_cost(open_page, tmp_path):
    page = opened(open_page, tmp_path, *rows_of())
    fleet, cheapest = page.locator(".answer").all_inner_texts()
    assert fleet.endswith("takes 3 shuttles if riders walk up to 200 m. Door to door, it takes 5.")
    assert cheapest.endswith("Walk up to 200 m, with 3 shuttles. It costs 300.00, which is 6.67 a ride.")
    assert GENERATED in page.inner_text("dl")
    assert tips(page, "cost")[-1] == "The cheapest that meets the target\noperating cost: 300\nshare served, %: 90"
    page.locator("#served").get_by_role("button", name="Door to door").click()
    assert [tip.split(": ")[-1] for tip in tips(page, "served")] == ["60", "90", "100"]


def test_it_says_when_walking_saves_no_shuttle(open_page, tmp_path):
    fleet = opened(open_page, tmp_path, *rows_of(vehicles=[2, 5])).locator(".answer").first.inner_text()
    assert fleet.endswith("takes 5 shuttles, door to door. With walks of up to 200 m it takes as many.")


def test_it_says_when_no_service_meets_the_target(open_page, tmp_path):
    text = opened(open_page, tmp_path, *rows_of(vehicles=[1, 2])).inner_text("main")
    assert "No service that was tried serves 90% of the requests. The best serves 60.0%." in text


def test_punctuality_is_plotted_against_the_buffer(open_page, tmp_path):
    page = opened(open_page, tmp_path, *rows_of(vehicles=[3], max_walk=[0], buffer=[0.4, 0, 0.2]))
    points = [[line.split(": ")[-1] for line in tip.split("\n")[1:]] for tip in tips(page, "punctuality")]
    assert points == [["0", "50"], ["0.2", "70"], ["0.4", "90"]]


def test_it_shows_paid_hours_and_copes_with_figures_that_no_run_has(open_page, tmp_path):
    rows, names = rows_of(buffer=[0, 0.2])
    for row in rows:
        row |= {"service_hours": 7.5, "vehicle_hours": 3.3, "on_time_share": None, "early_s_mean": None}
    page = opened(open_page, tmp_path, rows, names)
    assert {tip.split("\n")[-1] for tip in tips(page, "hours")} == {"service hours: 7.5"}
    text = page.inner_text("main").lower()
    assert [words for words in ("vehicle hour", "punctuality", "on time", "early", "none") if words in text] == []


def test_warnings_are_text_and_the_answer_counts_the_rows_left_out(open_page, tmp_path):
    rows, names = rows_of()
    for row in rows:
        row |= {"warnings": HOSTILE, "rows": 20, "eligible": 14, "unserved_outside_map": 6}
    page = opened(open_page, tmp_path, rows, names)
    assert "6 of the 20 rows count in no figure" in page.locator(".answer").first.inner_text()
    assert f"{HOSTILE} (in 6 of 6 runs)" in page.inner_text("main")


@pytest.mark.parametrize(("bound", "is_shown"), [(2, False), (30, True)])
def test_the_bound_on_the_fleet_has_a_column_only_if_it_is_near_the_fleet(bound, is_shown):
    rows, names = rows_of(vehicles=[34])
    rows = [row | {"fleet_bound": bound} for row in rows]
    assert (b"Shuttles proven needed" in study_page("Study", Findings(rows, names, 0.9))) == is_shown


def test_rows_left_out_by_only_some_runs_are_given_as_a_range():
    rows = [
        {"error": None, "rows": 9, "eligible": 8 - n, "unserved_bad_row": 1, "unserved_too_short": n} for n in (0, 2)
    ]
    assert left_out(rows) == (
        "1 to 3 of the 9 rows count in no figure, depending on the run: a value is missing or unreadable (1); "
        "one stop is within the walk of both ends (0 to 2)."
    )


def test_warnings_that_differ_between_runs_only_in_figures_are_one():
    faults = "a1.csv, row 2: bad\na1.csv, row 3: bad"
    rows = [{"warnings": text} for text in (f"{faults}\nlate for 3 riders", "late for 12 riders", "a2.csv, row 2: bad")]
    assert warnings_of(rows) == [
        "a1.csv, row 2: bad (in 1 of 3 runs)",
        "a1.csv, row 3: bad (in 1 of 3 runs)",
        "late for 3 riders (in 2 of 3 runs, with other figures in some)",
        "a2.csv, row 2: bad (in 1 of 3 runs)",
    ]


def test_a_note_that_holds_for_some_runs_says_for_how_many():
    rows = [{"error": None, "notes": text} for text in (f"{FREE_FLOW} {GENERATED}", GENERATED, GENERATED)]
    assert notes(rows) == [f"{FREE_FLOW} (In 1 of the 3 runs.)", GENERATED]


def test_a_real_study_fits_a_phone_and_its_names_stay_text(open_page, tmp_path):
    names = ["<b>a&amp;.csv", "plain.csv"]
    for seed, name in enumerate(names):
        streetroute.generate_requests("helsinki", 6, seed=seed).to_csv(tmp_path / name, index=False)
    settings = f"title = '{HOSTILE}'\nnetwork = 'helsinki'\nrequests = {names}\nvehicles = 2\nmax_walk = 200\n"
    (tmp_path / "s.toml").write_text(settings)
    streetroute.run_study(tmp_path / "s.toml", tmp_path / "out", workers=1)
    page = open_page(tmp_path / "out" / "report.html", width=360)
    page.wait_for_selector("#served .plot > svg")
    assert page.inner_text("h1") == HOSTILE
    assert page.locator("#served .legend button").all_inner_texts() == [f"table {name}" for name in names]
    assert "a weekday's daytime" in page.inner_text("dl")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
