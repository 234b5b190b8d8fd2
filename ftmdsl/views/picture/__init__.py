"""A run as a PNG or SVG picture."""
