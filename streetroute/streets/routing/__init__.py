"""Quickest drives."""
