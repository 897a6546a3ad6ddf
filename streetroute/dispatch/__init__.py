"""The live service: request, offer, decide, operate; and the simulator that replays a table through it."""
