"""Source that is copied into generated modules, and that the engines use as it stands.

It needs only the standard library, and is formatted by black.
"""
