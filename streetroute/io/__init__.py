"""Users' tables, shapes and settings, and safe writing."""
