"""The language server. `server` speaks the protocol, and the other modules find the answers."""
