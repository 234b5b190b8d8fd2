"""JFLAP's XML."""
