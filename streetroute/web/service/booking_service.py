"""A Dispatcher on the wall clock, which never knows more than its state file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from streetroute.live.dispatcher import Dispatcher
from streetroute.maps.network import Network
from streetroute.model.errors import InputError
from streetroute.model.settings import Settings
from streetroute.web.service.shift_calendar import ShiftCalendar
from streetroute.web.service.state_file import StateFile, StorageError
from streetroute.web.service.state_tables import Json
from streetroute.web.service.wall_clock import WallClock

_OPEN = ("offered", "accepted", "aboard")


@dataclass
class BookingService:
    """It is used from the event loop alone, and nothing is awaited within `changing`. So calls take turns, and two
    cannot get one seat. The state is saved as it is, and never worked out again from the log."""

    state: StateFile
    network: Network
    settings: Settings
    clock: WallClock
    dispatcher: Dispatcher
    calendar: ShiftCalendar

    def catch_up(self) -> None:
        """Move on to the present. While nothing can be stored, the service stands still."""
        with suppress(StorageError):
            self.state.require_room()
            with self._undoing():
                # The computer's clock may be set back.
                self.dispatcher.advance(max(self.clock.now(), self.dispatcher.now))
                if self.dispatcher.events:
                    with self.state.transaction():
                        self.save()
            self.staff_until(self.dispatcher.now)

    def staff_until(self, time_s: float) -> None:
        """Give the dispatcher the shifts up to the end of the day after a time."""
        day = self.clock.day_number(time_s) + 1
        if self.calendar.rows and day > self.calendar.day:
            with self.changing():
                for shift in self.calendar.hand_out(day, self.clock, self.dispatcher.now):
                    # Its id may have joined by a call, with a shift of its own.
                    with suppress(InputError):
                        self.dispatcher.join(shift)
                self.state.set_facts(roster=self.calendar.model_dump())

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Store what the block does to the dispatcher, or else undo it."""
        if self.state.fault is not None:
            raise StorageError(self.state.fault)
        with self._undoing(), self.state.transaction():
            yield
            self.save()

    def save(self) -> None:
        last_events = {event["rider"]: event for event in self.dispatcher.events if event["rider"] is not None}
        for rider, event in last_events.items():
            if event["event"] == "refuse":
                answer = {"id": rider, "status": "refused", "reason": event["reason"], "detail": event["detail"]}
            else:
                answer = self._answer(rider)
            self.state.set_answer(answer, None if answer["status"] in _OPEN else event["t"])
        self.state.add_to_log(self.dispatcher.drain())
        self.state.change_parts(self.dispatcher.changes())

    def restore(self) -> None:
        self.dispatcher.restore(self.state.parts())
        self.calendar = ShiftCalendar(**self.state.facts()["roster"])

    def answer_now(self, stored: Json) -> Json:
        """Expected times move without an event, so an open request's answer comes from the dispatcher."""
        return self._answer(stored["id"]) if stored["status"] in _OPEN else stored

    def _answer(self, rider: str) -> Json:
        status = self.dispatcher.status(rider)
        answer: Json = {"id": rider, "status": status.state}
        if status.offer is not None:
            answer["offer"] = self.clock.with_texts(vars(status.offer))
        return answer

    @contextmanager
    def _undoing(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            # The dispatcher refuses before it changes anything.
            raise
        except Exception:
            self.restore()
            raise
