"""A small grid of streets, and short ways to run a Dispatcher on it. Spots are metres east and north."""

from streetroute import Dispatcher, Shuttle, Trip
from tests.drawn_maps import lonlat

SPEED = 25 / 3.6


def trip(name, origin, destination, **more):
    return Trip(id=name, origin=lonlat(*origin), destination=lonlat(*destination), **more)


def shuttle(name, start=None, end=None, **more):
    return Shuttle(**{"id": name, "seats": 4, "start": start and lonlat(*start), "end": end and lonlat(*end), **more})


def run(town, shuttles, **settings):
    return Dispatcher(town, shuttles, **{"max_walk": 0, "stop_time": 30, "boarding_time": 0, **settings})


def service(town, *starts, seats=4, **settings):
    return run(town, [shuttle(f"v{n}", at, seats=seats) for n, at in enumerate(starts or [(0, 0)], 1)], **settings)


def book(dispatcher, *asked, **more):
    return dispatcher.accept(dispatcher.request(trip(*asked, **more)).rider)


def story(dispatcher, rider):
    return [event["event"] for event in dispatcher.events if event["rider"] == rider]


def when(dispatcher, event, rider):
    return next(entry["t"] for entry in dispatcher.events if (entry["event"], entry["rider"]) == (event, rider))
