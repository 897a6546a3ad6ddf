"""What a run assumed, which a reader must know before trusting its figures."""

from streetroute.io.times.clock import Clock
from streetroute.maps.choose_traffic import traffic_notes
from streetroute.maps.network import Network
from streetroute.results.record import Record

FREE_FLOW = "Drive times are free-flow: those of empty roads, at every hour."


def notes_of(record: Record) -> list[str]:
    if record.network is None:
        return []
    generated = [f"The demand is generated, not observed: {record.generated_from}."] if record.generated_from else []
    return [*_on_traffic(record.network, record.clock), *generated]


def _on_traffic(network: Network, clock: Clock) -> list[str]:
    if network.traffic is not None:
        return traffic_notes(network, clock, clock.zero)
    if (share := network.info.speed_factor) != 1:
        return [f"Drives run at {share:.0%} of free-flow speeds at every hour."]
    return [FREE_FLOW]
