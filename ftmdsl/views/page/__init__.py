"""A run as one HTML page that steps through it."""
