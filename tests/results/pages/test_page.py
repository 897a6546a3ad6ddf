import jinja2

from streetroute.results.pages.page import TEMPLATES, page


def test_a_page_is_made_where_its_compiled_template_cannot_be_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(TEMPLATES.bytecode_cache, "directory", str(tmp_path / "missing"))
    TEMPLATES.cache.clear()
    assert b"<h1>a &lt; b</h1>" in page("base.html", title="a < b", credit=None)


def test_an_edited_template_is_compiled_again(tmp_path):
    def rendered():
        loader, cache = jinja2.FileSystemLoader(tmp_path), type(TEMPLATES.bytecode_cache)(str(tmp_path))
        return TEMPLATES.overlay(loader=loader, bytecode_cache=cache, cache_size=0).get_template("a.html").render()

    for text in ("one", "two"):
        (tmp_path / "a.html").write_text(text)
        assert rendered() == text
        assert len(list(tmp_path.glob("*.cache"))) == 1
