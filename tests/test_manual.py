"""The manual and the examples do what they say."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import streetroute
from streetroute.cli.commands import app
from streetroute.model.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_example_of_a_page_runs(page):
    """Python blocks, and the streetroute commands of sh blocks, in order. A block may name the file that it is."""
    names = {"__name__": "__main__"}
    for kind, file, block in re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if file:
            Path(file).write_text(block, "utf-8")
        elif kind == "python":
            exec(compile(block, page.name, "exec"), names)
        for line in re.findall(r"^streetroute (.*)", block.replace("\\\n", " "), re.M) if kind == "sh" else ():
            result = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
            assert result.exit_code == 0, f"{line}: {result.stderr}"


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_every_link_within_the_manual_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


def test_the_manual_names_every_setting_public_name_and_indicator(helsinki):
    summary = streetroute.simulate(helsinki, "examples/helsinki-requests.csv").summary
    indicators = {re.sub(r"_(mean|median|p95)$", "", name) for name in summary}
    for page, names in (
        ("settings.md", [f"--{name.replace('_', '-')}" for name in Settings.model_fields]),
        ("python.md", [name for name in streetroute.__all__ if getattr(streetroute, name)]),
        ("results.md", indicators),
    ):
        assert [name for name in names if not re.search(rf"`{name}\b", text_of(page))] == []


def test_the_short_script_plans_a_route(capsys):
    runpy.run_path("examples/plan_route.py")
    assert "shuttles: 8 riders" in capsys.readouterr().out
    assert Path("helsinki-plan/report.html").exists()


def test_the_two_batches_are_all_served_and_cheaper_dynamically(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["two_batches.py", "3"])
    samples = runpy.run_path("examples/two_batches.py")["samples"]
    assert all(result.plan.served == 12 for pair in samples for result in pair)
    assert re.search(r"^cost +-\d", capsys.readouterr().out, re.M)


def test_the_example_study_runs_when_cut_to_one_seed_and_fleet():
    study = Path("examples/helsinki-study.toml")
    study.write_text(re.sub(r"^(seed|vehicles) = \[(\d+).*", r"\1 = \2", study.read_text(), flags=re.M))
    runs = streetroute.run_study(study, "out", workers=1).runs
    assert list(runs.max_walk) == [0, 100, 200, 300]
    assert runs.served.is_monotonic_increasing
