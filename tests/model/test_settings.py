import inspect

import pytest

import streetroute
from tests import keywords_stub


def test_the_keywords_that_editors_show_are_up_to_date():
    assert keywords_stub.PATH.read_text("utf-8") == keywords_stub.stub(), "run python -m tests.keywords_stub"


@pytest.mark.parametrize(
    ("call", "has", "lacks"),
    [
        (streetroute.plan_routes, "time_limit", "drive_noise"),
        (streetroute.simulate, "drive_noise", "time_limit"),
        (streetroute.Dispatcher, "offer_expiry", "vehicles"),
    ],
)
def test_a_signature_shows_the_keywords_that_have_an_effect(call, has, lacks):
    shown = inspect.signature(call).parameters
    assert (shown["max_walk"].default, shown["max_wait"].default) == (400, 600)
    assert has in shown
    assert lacks not in shown
    with pytest.raises(streetroute.InputError, match=f"unknown setting '{lacks}'"):
        call("helsinki", [], **{lacks: 1})
