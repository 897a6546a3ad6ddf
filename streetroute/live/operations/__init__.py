"""Running the accepted rides: the clock, reports from the road, and what is done when things go wrong."""
