"""What a run did, in one form for plans and simulations, and the files made from it."""
