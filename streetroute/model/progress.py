"""How a long step tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str], None]


def quiet(_: str) -> None:
    """The default for `progress`."""
