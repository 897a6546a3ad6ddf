"""What a run assumed, which a reader must know before trusting its figures."""

from streetroute.results.record import Record

FREE_FLOW = (
    "Drive times are free-flow: real trips in a city take about 1.8 times as long. "
    "Use --traffic city, or calibrate the network."
)


def notes_of(record: Record) -> list[str]:
    network = record.network
    assert network is not None
    if network.traffic is not None:
        return network.traffic_notes(record.clock, record.clock.zero)
    if (share := network.info.speed_factor) != 1:
        return [
            f"Drives run at {share:.0%} of free-flow speeds at every hour; real trips in a city run at about 55%, "
            "and slower in a peak. Use --traffic city, or calibrate the network."
        ]
    return [FREE_FLOW]
