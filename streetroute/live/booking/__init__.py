"""A rider's side: requests, offers and bookings."""
