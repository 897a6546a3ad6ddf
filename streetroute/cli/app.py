"""`streetroute app`."""

import os
import secrets
import sys
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from streetroute.cli.terminal import printable, running


def app_(
    port: Annotated[int, typer.Option(metavar="N", help="The port on this computer; 0 takes any free one.")] = 8750,
    folder: Annotated[Path, typer.Option(metavar="DIR", help="For its files, maps and scenarios.")] = Path(
        "streetroute-workbench"
    ),
    browser: Annotated[bool, typer.Option(help="Open the page, if run from a terminal.")] = True,
    nominatim_url: Annotated[str | None, typer.Option(metavar="URL", help="Else OpenStreetMap's own.")] = None,
    overpass_url: Annotated[str | None, typer.Option(metavar="URL", help="Else that of overpass-api.de.")] = None,
) -> None:
    """Open the workbench: a local page that does a study without a terminal."""
    with running():
        from streetroute.web import require_extra

        require_extra("app")
        from streetroute.maps.download.geocoding import NOMINATIM_URL
        from streetroute.maps.download.overpass import OVERPASS_URL
        from streetroute.web import serving
        from streetroute.web.workbench.app import workbench_app
        from streetroute.web.workbench.folder import WorkbenchFolder

        taken = serving.listen(serving.LOOPBACK, port)
        os.umask(0o077)
        home = WorkbenchFolder(folder)
        token = secrets.token_hex(24)
        link = f"{serving.address_of(taken)}/?token={token}"
        urls = {"nominatim_url": nominatim_url or NOMINATIM_URL, "overpass_url": overpass_url or OVERPASS_URL}
        with workbench_app(home, token, urls) as app:
            print(f"The workbench is at {link}")
            print(printable(f"It keeps your work in {home.root}. Press Ctrl-C to close it."), flush=True)
            if browser and sys.stdout.isatty():
                page = home.page_leading_to(link).as_uri()
                threading.Thread(target=webbrowser.open, args=(page,), daemon=True).start()
            serving.run(app, taken)
