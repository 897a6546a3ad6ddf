"""Begin a service in a new state file, or take it up again from an old one."""

import dataclasses
import hashlib
import io
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from streetroute.io.settings_file import read_settings
from streetroute.io.times.local_time import zone_at
from streetroute.live.dispatcher import Dispatcher
from streetroute.maps.choose_traffic import place_of
from streetroute.maps.names import network_file
from streetroute.maps.network import Network
from streetroute.maps.network_file import network_bytes, read_network
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError, warn
from streetroute.model.progress import Progress, quiet
from streetroute.model.trips import Shuttle
from streetroute.runs.live_log import result_of_log
from streetroute.runs.result import Result
from streetroute.settings import DISPATCH_SETTINGS, NETWORK, SERVICE_SETTINGS, Settings, names_in
from streetroute.web.service.roster import Roster, roster_of
from streetroute.web.service.service import Service
from streetroute.web.service.state_file import StateFile, naming, open_to_read
from streetroute.web.service.store import Json, Store
from streetroute.web.service.wall_clock import WallClock
from streetroute.web.service.warming import warm_up

_OF_THE_STREETS = [name for name in names_in(NETWORK) if name != "seed"]
_OF_THE_FLEET = ["vehicles", "fleet"]
_KEPT = [name for name in SERVICE_SETTINGS if name not in (*_OF_THE_STREETS, *_OF_THE_FLEET)]


def open_service(
    source: str,
    state: Path,
    settings: Settings,
    progress: Progress = quiet,
    unix_time: Callable[[], float] = time.time,
) -> Service:
    """Close its `file` when done."""
    with ExitStack() as opened, naming(state):
        file = opened.enter_context(closing(StateFile(state)))
        service = (_begin if file.is_new else _resume)(file, source, settings, progress, unix_time)
        opened.pop_all()
    return service


def _begin(
    file: StateFile, source: str, settings: Settings, progress: Progress, unix_time: Callable[[], float]
) -> Service:
    network, store = open_network(source, settings, progress), Store(file.db)
    clock = WallClock(float(int(unix_time())), zone_at(*place_of(network).tolist()), unix_time)
    progress("Setting up the fleet")
    roster = roster_of(network, settings, clock)
    dispatcher = _dispatcher(network, roster.first_shifts(clock), settings, clock)
    service = Service(file, store, network, settings, clock, dispatcher, roster)
    with file.beginning():
        store.create(network_bytes(network))
        store.set_facts(
            zero=clock.zero,
            zone=clock.zone.key,
            settings=_values(settings, _KEPT),
            streets=_street_recipe(source, settings),
            fleet=_recipe(settings, [*_OF_THE_FLEET, "capacity", "wheelchairs", "depot"]),
            roster=dataclasses.asdict(roster),
        )
        service.save()
    file.start_log()
    warm_up(dispatcher, network)
    service.restore()
    return service


def _resume(
    file: StateFile, source: str, given: Settings, progress: Progress, unix_time: Callable[[], float]
) -> Service:
    """The streets are the file's own copy, since a later release may build others from the same map."""
    file.start_log()
    progress(f"Restoring the service from {file.path.name}")
    store = Store(file.db)
    network, clock, stored = _network_in(store, file.path), _clock_in(store, unix_time), store.fact("settings")
    same_recipe = _agrees(_street_recipe(source, given), store.fact("streets"), given)
    if not same_recipe and network_bytes(open_network(source, given, progress)) != network_bytes(network):
        raise InputError(
            f"{file.path} was begun on a different network ({network.info.source}), or with other street settings; "
            "give that one, or another --state"
        )
    if not _agrees(_recipe(given, list(fleet := store.fact("fleet"))), fleet, given):
        warn(f"the fleet stays that of {file.path}; a shuttle joins by POST /v1/vehicles")
    changes = _values(given, [name for name in _KEPT if name in given.model_fields_set])
    settings = read_settings(stored | changes)
    # Restoring replaces the fleet, but a dispatcher cannot be made without one.
    lon, lat = network.kerb_points[network.has_stop.argmax()].tolist()
    dispatcher = _dispatcher(network, [Shuttle(id="", seats=1, start=(lon, lat))], settings, clock)
    service = Service(file, store, network, settings, clock, dispatcher, Roster([], 0, {}))
    warm_up(dispatcher, network)
    service.restore()
    if stored | changes != stored:
        with file.transaction():
            store.set_facts(settings=stored | changes)
    return service


def result_of_day(state: Path, day: date | None, *, report_riders: bool = False) -> Result:
    """A day of a state file, by default today, as a simulation's result. A server may be running on it."""
    with closing(open_to_read(state)) as db, naming(state):
        store = Store(db)
        clock = _clock_in(store)
        span = clock.span_of(day := day or clock.moment(clock.now()).date())
        if not store.has_requests(*span):
            raise InputError(f"{state} has no requests for {day}")
        network, log, settings = _network_in(store, state), store.log_of(*span), store.fact("settings")
    return result_of_log(network, log, start=clock.moment(0).isoformat(), report_riders=report_riders, **settings)


def _dispatcher(network: Network, shifts: list[Shuttle], settings: Settings, clock: WallClock) -> Dispatcher:
    options = {name: getattr(settings, name) for name in DISPATCH_SETTINGS}
    options["start"] = clock.moment(0).isoformat()
    return Dispatcher(network, shifts, **options)


def _network_in(store: Store, path: Path) -> Network:
    content: Any = io.BytesIO(store.network())
    try:
        return Network(*read_network(content).parts)
    except InputError as error:
        raise InputError(str(error).replace(str(content), f"{path}, its network")) from None


def _clock_in(store: Store, unix_time: Callable[[], float] = time.time) -> WallClock:
    return WallClock(store.fact("zero"), ZoneInfo(store.fact("zone")), unix_time)


def _values(settings: Settings, names: list[str]) -> Json:
    values = settings.model_dump(mode="json") | {name: str(path.absolute()) for name, path in settings.files.items()}
    return {name: values[name] for name in names}


def _recipe(settings: Settings, names: list[str]) -> Json:
    """Settings, with each file known by its content."""
    return _values(settings, names) | {name: _digest(path) for name, path in settings.files.items() if name in names}


def _street_recipe(source: str, settings: Settings) -> Json:
    return {"network": _digest(network_file(source)), **_recipe(settings, _OF_THE_STREETS)}


def _agrees(recipe: Json, stored: Json, given: Settings) -> bool:
    """A setting that is left out at a restart stays as it was."""
    return all(stored.get(name) == recipe[name] for name in recipe.keys() & {"network", *given.model_fields_set})


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
