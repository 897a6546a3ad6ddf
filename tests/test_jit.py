from pathlib import Path

import pytest

from streetroute import jit


@pytest.mark.parametrize(("edited", "outdates"), [("routes.py", True), ("drives.py", True), ("mip.py", False)])
@pytest.mark.parametrize("module", ["streetroute.solvers.search.insertion", "streetroute.dispatch.fleet"])
def test_a_compiled_kernel_is_outdated_by_an_edit_to_what_it_calls(monkeypatch, module, edited, outdates):
    monkeypatch.setattr(jit, "_stamp", jit._stamp.__wrapped__)
    before, read = jit._stamp(module), Path.read_text
    monkeypatch.setattr(Path, "read_text", lambda path, *how: read(path, *how) + "#" * (path.name == edited))
    assert (jit._stamp(module) != before) == outdates
