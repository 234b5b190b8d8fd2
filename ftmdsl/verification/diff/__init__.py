"""`ftmdsl diff`: how two machines, or two versions of one, differ."""
