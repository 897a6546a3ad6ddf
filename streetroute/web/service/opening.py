"""Begin a service in a new state file, or take it up again from an old one."""

import io
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from streetroute.io.output import checksum_of
from streetroute.io.settings_file import read_settings
from streetroute.io.times.local_time import zone_at
from streetroute.live.dispatcher import Dispatcher
from streetroute.maps.names import network_file
from streetroute.maps.network import Network
from streetroute.maps.network_file import network_bytes, read_network
from streetroute.maps.sources import open_network
from streetroute.model.errors import InputError, warn
from streetroute.model.progress import Progress, quiet
from streetroute.model.settings import LiveSettings, NetworkSettings, ServerSettings, Settings, names_in
from streetroute.model.settings.groups import DepotSettings, FleetSettings, SeatSettings, SeedSettings
from streetroute.model.trips import Shuttle
from streetroute.runs.live_log import result_of_log
from streetroute.runs.result import Result
from streetroute.web.service.booking_service import BookingService
from streetroute.web.service.shift_calendar import ShiftCalendar, calendar_of
from streetroute.web.service.state_file import StateFile, naming, open_to_read, open_to_write
from streetroute.web.service.state_tables import Json, StateTables
from streetroute.web.service.wall_clock import WallClock
from streetroute.web.service.warm_up import warm_up

# These are stored, and may be changed at a restart.
_KEPT = names_in(ServerSettings, without=[NetworkSettings, FleetSettings])


@contextmanager
def open_service(
    source: str, path: Path, settings: Settings, progress: Progress = quiet, unix_time: Callable[[], float] = time.time
) -> Iterator[BookingService]:
    """The service on the network `source`, with its state file at `path`."""
    with open_to_write(path) as state:
        with naming(path):
            if state.is_empty():
                service = _begin(state, source, settings, progress, int(unix_time()))
            else:
                service = _resume(state, source, settings, progress)
            service.clock.unix_time = unix_time
            warm_up(service.dispatcher, service.network)
            service.restore()
        yield service


def _begin(state: StateFile, source: str, settings: Settings, progress: Progress, zero: float) -> BookingService:
    network = open_network(source, settings, progress)
    clock = WallClock(zero, zone_at(*network.centre.tolist()))
    progress("Setting up the fleet")
    calendar = calendar_of(network, settings, clock)
    dispatcher = _dispatcher(network, calendar.first_shifts(clock), settings, clock)
    service = BookingService(state, network, settings, clock, dispatcher, calendar)
    # A start that is killed within this transaction leaves an empty file.
    with state.transaction():
        state.create(network_bytes(network))
        state.set_facts(
            zero=clock.zero,
            zone=clock.zone.key,
            settings=_values(settings, _KEPT),
            streets=_fingerprint(settings, names_in(NetworkSettings)) | {"network": _digest(network_file(source))},
            fleet=_fingerprint(settings, names_in(FleetSettings, SeatSettings, DepotSettings)),
            roster=calendar.model_dump(),
        )
        service.save()
    return service


def _resume(state: StateFile, source: str, given: Settings, progress: Progress) -> BookingService:
    """The streets are the file's own copy, since a later release may build others from the same map."""
    progress(f"Restoring the service from {state.path.name}")
    network = _stored_network(state)
    facts = state.facts()
    same_source = _digest(network_file(source)) == facts["streets"]["network"] and _agrees(given, facts["streets"])
    if not same_source and network_bytes(open_network(source, given, progress)) != network_bytes(network):
        raise InputError(
            f"{state.path} was begun on a different network ({network.info.source}), or with other street settings; "
            "give that one, or another --state"
        )
    if not _agrees(given, facts["fleet"]):
        warn(f"the fleet stays that of {state.path}; a shuttle joins by POST /v1/vehicles")
    values = _stored_settings(facts) | _values(given, given.model_fields_set.intersection(_KEPT))
    settings = read_settings(values)
    clock = _stored_clock(facts)
    # Restoring replaces the fleet, but a dispatcher cannot be made without one.
    any_stop = network.kerb_points[network.has_stop.argmax()].tolist()
    dispatcher = _dispatcher(network, [Shuttle(id="any", seats=1, start=any_stop)], settings, clock)
    if values != facts["settings"]:
        with state.transaction():
            state.set_facts(settings=values)
    return BookingService(state, network, settings, clock, dispatcher, ShiftCalendar(**facts["roster"]))


def result_of_day(path: Path, day: date | None, *, report_riders: bool = False) -> Result:
    """A day of a state file, by default today, as a simulation's result. A server may be running on the file."""
    with open_to_read(path) as state:
        facts = state.facts()
        clock = _stored_clock(facts)
        day = day or clock.today()
        if not state.has_requests(*clock.span_of(day)):
            raise InputError(f"{path} has no requests for {day}")
        network = _stored_network(state)
        log = state.log_between(*clock.span_of(day))
    return result_of_log(network, log, start=clock.start, report_riders=report_riders, **_stored_settings(facts))


def _dispatcher(network: Network, shifts: list[Shuttle], settings: Settings, clock: WallClock) -> Dispatcher:
    return Dispatcher(network, shifts, start=clock.start, **settings.of(LiveSettings, SeedSettings))


def _stored_network(state: StateTables) -> Network:
    content: Any = io.BytesIO(state.network())
    try:
        return Network(*read_network(content).parts)
    except InputError as error:
        raise InputError(str(error).replace(str(content), f"{state.path}, its network")) from None


def _stored_settings(facts: Json) -> Json:
    """Version 0.2 stored no `weight_duty` where a `weight_vehicle` had turned it off."""
    stored = facts["settings"]
    if stored["weight_duty"] is None and stored["weight_vehicle"] is not None:
        return stored | {"weight_duty": 0.0}
    return stored


def _stored_clock(facts: Json) -> WallClock:
    return WallClock(facts["zero"], ZoneInfo(facts["zone"]))


def _values(settings: Settings, names: Collection[str]) -> Json:
    """Some settings as JSON, with each file by its absolute path."""
    values = settings.of(Settings) | {name: str(path.absolute()) for name, path in settings.files.items()}
    return {name: values[name] for name in names}


def _fingerprint(settings: Settings, names: Collection[str]) -> Json:
    """The same, with each file by the digest of its content."""
    return _values(settings, names) | {name: _digest(path) for name, path in settings.files.items() if name in names}


def _agrees(given: Settings, fingerprint: Json) -> bool:
    """Only the settings that are given count, since one that is left out at a restart stays as it was."""
    return _fingerprint(given, given.model_fields_set & fingerprint.keys()).items() <= fingerprint.items()


def _digest(path: Path) -> str | None:
    return checksum_of(path) if path.is_file() else None
