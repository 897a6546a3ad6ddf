"""`streetroute serve` and `export`."""

import gc
import os
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from streetroute.cli.flags import Config, Folder, NetworkName, settings_from, with_flags
from streetroute.cli.terminal import running
from streetroute.model.errors import InputError, warn
from streetroute.model.settings import ServerSettings
from streetroute.web import require_extra

State = Annotated[Path, typer.Option(metavar="FILE", help="The file in which the service keeps everything.")]
_LEAST_KEY = 16


@with_flags(ServerSettings)
def serve(
    network: NetworkName,
    state: State,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="The port; 0 takes any that is free.")] = 8000,
    rate_limit: Annotated[int, typer.Option(metavar="N", min=1, help="Calls a second with the operator's key.")] = 1000,
    config: Config = None,
    **flags: Any,
) -> None:
    """Run a booking service on the wall clock. It goes on from its state file after any stop or crash."""
    with running("search", "exact") as terminal:
        require_extra("serve")
        from streetroute.web.service.access import digest, stored_operator_digest
        from streetroute.web.service.app import service_app
        from streetroute.web.service.opening import open_service
        from streetroute.web.serving import address_of, is_loopback, listen, run

        settings = settings_from(flags, config)
        key = _given_key()
        # The port is tried at once, and taken only when the server can answer.
        listen(host, port).close()
        with open_service(network, state, settings, terminal.progress) as service:
            taken = listen(host, port)
            terminal.pause()
            app = service_app(service, digest(key) if key else stored_operator_digest(service.state), rate_limit)
            if not is_loopback(taken):
                warn("other computers can reach this server, and keys travel unencrypted: put it behind a TLS proxy")
            address = address_of(taken)
            print(f"Serving at {address} until Ctrl-C. The API is described at {address}/docs", flush=True)
            # Else each full collection would walk through all that was imported, and hold up a call.
            gc.freeze()
            run(app, taken)


def _given_key() -> str:
    key = os.environ.get("STREETROUTE_KEY", "").strip()
    if not key.isascii() or not key.isprintable():
        raise InputError("STREETROUTE_KEY must be printable ASCII, to fit in a header")
    if 0 < len(key) < _LEAST_KEY:
        warn(f"STREETROUTE_KEY has under {_LEAST_KEY} characters, and could be guessed")
    return key


def export(
    state: State,
    output: Folder,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Such as 2025-03-14; else today.")] = None,
    report_riders: Annotated[
        bool, typer.Option("--report-riders", help="Put riders' ids and doors in the report.")
    ] = False,
) -> None:
    """Write a day of a booking service as the report and tables of a simulation."""
    with running() as terminal:
        require_extra("export")
        from streetroute.cli.printing import print_result
        from streetroute.web.service.opening import result_of_day

        try:
            chosen = None if day is None else date.fromisoformat(day)
        except ValueError:
            raise InputError(f"--day: write a date such as 2025-03-14, not {day!r}") from None
        result = result_of_day(state, chosen, report_riders=report_riders)
        result.save(output)
        terminal.pause()
        print_result(result, output)
