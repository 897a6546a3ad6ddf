"""The live service: request, offer, decide, operate."""
