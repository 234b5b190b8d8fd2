"""What a burst does, and when it falls."""
