"""A Dispatcher on the wall clock, which never knows more than its state file."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from streetroute.live.booking.offers import Offer
from streetroute.live.dispatcher import Dispatcher
from streetroute.maps.network import Network
from streetroute.model.errors import InputError
from streetroute.settings import Settings
from streetroute.web.service.roster import Roster
from streetroute.web.service.schemas import OPEN
from streetroute.web.service.state_file import StateFile, StorageError
from streetroute.web.service.store import Json, Store
from streetroute.web.service.wall_clock import WallClock


@dataclasses.dataclass
class Service:
    """It is used from the event loop alone, and nothing is awaited within `changing`. So calls take turns, and two
    cannot get one seat. The state is saved as it is, and never worked out again from the log."""

    file: StateFile
    store: Store
    network: Network
    settings: Settings
    clock: WallClock
    dispatcher: Dispatcher
    roster: Roster

    def catch_up(self) -> None:
        """Move on to the present. While nothing can be stored, the service stands still."""
        with suppress(StorageError):
            self.file.require_room()
            with self._undoing():
                # The computer's clock may be set back.
                self.dispatcher.advance(max(self.clock.now(), self.dispatcher.now))
                if self.dispatcher.events:
                    with self.file.transaction():
                        self.save()
            self.staff_until(self.dispatcher.now)

    def staff_until(self, time_s: float) -> None:
        """Give the dispatcher the shifts up to the end of the day after a time."""
        if self.roster.rows and (day := self.clock.day_number(time_s) + 1) > self.roster.day:
            with self.changing():
                for shift in self.roster.hand_out(day, self.clock, self.dispatcher.now):
                    # Its id may have joined by a call, with a shift of its own.
                    with suppress(InputError):
                        self.dispatcher.join(shift)
                self.store.set_facts(roster=dataclasses.asdict(self.roster))

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Store what the block does to the dispatcher, or else undo it."""
        if self.file.fault is not None:
            raise StorageError(self.file.fault)
        with self._undoing(), self.file.transaction():
            yield
            self.save()

    def save(self) -> None:
        for rider, event in {event["rider"]: event for event in self.dispatcher.events}.items():
            if rider is not None:
                answer = self._answer_after(event)
                self.store.set_answer(answer, None if answer["status"] in OPEN else event["t"])
        self.store.add_to_log(self.dispatcher.drain())
        self.store.change_parts(self.dispatcher.changes())

    def restore(self) -> None:
        self.dispatcher.restore(self.store.parts())
        self.roster = Roster.from_json(self.store.fact("roster"))

    def answer_now(self, stored: Json) -> Json:
        """Expected times move without an event, so an open request's are the dispatcher's."""
        return self.answer_of(stored["id"]) if stored["status"] in OPEN else stored

    def answer_of(self, rider: str) -> Json:
        state, offer = (status := self.dispatcher.status(rider)).state, status.offer
        return {"id": rider, "status": state} | ({} if offer is None else {"offer": self._shown(offer)})

    def _answer_after(self, event: Json) -> Json:
        if event["event"] == "refuse":
            return refused(event["rider"], event["reason"], event["detail"])
        return self.answer_of(event["rider"])

    def _shown(self, offer: Offer) -> Json:
        return self.clock.with_texts(vars(offer))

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


def refused(rider: str, reason: str, detail: str) -> dict[str, Any]:
    return {"id": rider, "status": "refused", "reason": reason, "detail": detail}
