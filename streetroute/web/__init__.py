"""The workbench and the booking service, which need the extra `web`."""

from importlib.util import find_spec

from streetroute.model.errors import InputError

_EXTRA = ("fastapi", "fastapi_offline", "pebble", "tomli_w", "uvicorn")


def require_extra(command: str) -> None:
    """Call this before importing anything else from here."""
    if missing := [name for name in _EXTRA if find_spec(name) is None]:
        raise InputError(f'streetroute {command} needs {" and ".join(missing)}: pip install "streetroute[web]"')
