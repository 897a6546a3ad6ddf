from streetroute.results.pages.page import TEMPLATES, page


def test_a_page_is_made_where_its_compiled_template_cannot_be_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(TEMPLATES.bytecode_cache, "directory", str(tmp_path / "missing"))
    TEMPLATES.cache.clear()
    assert b"<h1>a &lt; b</h1>" in page("base.html", title="a < b", credit=None)
