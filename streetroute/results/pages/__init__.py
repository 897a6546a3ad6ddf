"""A Record as a page, and what all pages share."""
