"""A reader that leaves early stops no work."""

import errno
import io
import sys

import pytest
import typer

from streetroute.cli.terminal import running


class Failing(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def write(self, _):
        raise OSError(self.code, "gone")


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["POSIX", "Windows"])
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_the_work_goes_on(monkeypatch, capsys, code, stream):
    monkeypatch.setattr(sys, stream, Failing(code))
    with running() as terminal:
        terminal.note("a note")
        print("a result")
    assert "".join(capsys.readouterr()) == {"stdout": "a note\n", "stderr": "a result\n"}[stream]


def test_an_invalid_argument_elsewhere_is_an_error(capsys):
    with pytest.raises(typer.Exit), running():
        raise OSError(errno.EINVAL, "Invalid argument")
    assert "Error: [Errno 22] Invalid argument" in capsys.readouterr().err
