"""Results that are slow to make, kept between commands in the user's cache folder.

No answer may depend on the cache. So each entry has a seal, a second file that holds a hash of
the entry's name and content. An entry that was cut short or changed does not match its seal,
counts as missing, and is made again. A cache that cannot be written is still read, and one that
cannot be read is empty: nothing here raises an error.
"""

import hashlib
import itertools
import os
import re
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

# In every name. It tells our files from others in the same folder, and gives their format.
_MARK = "ftmdsl1"
_SEAL = ".seal"
_OURS = re.compile(
    rf"[a-z]+-[0-9a-f]{{32}}\.{_MARK}(\..+)?"
    # The names that version 0.1.0 gave to build results, parser tables, libraries and their seals.
    r"|build-[0-9a-f]{32}\.json|parser-[0-9.]+-[a-z]+-?[0-9]+|[0-9a-f]{32}\.(so|[0-9a-f]{16})"
)

KEPT_DAYS = 30
KEPT_FILES = 2_000
KEPT_BYTES = 256 << 20
_WRITES_BETWEEN_PRUNINGS = 100
_writes = itertools.count()


def folder() -> Path:
    return Path(os.environ.get("FTMDSL_CACHE") or platformdirs.user_cache_dir("ftmdsl")).absolute()


class Entry:
    """`kind` is a word in lower case. The `repr` of `key` must tell all that the content needs."""

    def __init__(self, kind: str, key: object, suffix: str = "") -> None:
        digest = hashlib.sha256(ascii(key).encode()).hexdigest()[:32]
        self.path = folder() / f"{kind}-{digest}.{_MARK}{suffix}"
        self._seal_path = self.path.with_name(self.path.name + _SEAL)

    def read(self) -> bytes | None:
        try:
            content = self.path.read_bytes()
            if self._seal_path.read_bytes() != self._seal(content):
                return None
        except OSError:
            return None
        # Pruning goes by these times, so what is in use stays.
        with suppress(OSError):
            os.utime(self.path)
            os.utime(self._seal_path)
        return content

    def write(self, content: bytes) -> bool:
        """Whether it could be stored."""
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Only a write makes the cache grow, so a command that finds all it needs never pays.
            if next(_writes) % _WRITES_BETWEEN_PRUNINGS == 0:
                prune()
            _replace(self.path, content)
            _replace(self._seal_path, self._seal(content))
        except OSError:
            return False
        return True

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self.path.name.encode() + content).hexdigest().encode()


def _replace(path: Path, content: bytes) -> None:
    """In one rename, so that a process which has loaded the old file keeps it whole."""
    temporary = path.with_name(f"{path.name}.{os.urandom(8).hex()}")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def prune() -> None:
    """Delete our files that were long unused, and the least recently used beyond the limits."""
    ours = []
    with suppress(OSError), os.scandir(folder()) as listing:
        for file in listing:
            with suppress(OSError):
                if _OURS.fullmatch(file.name) and file.is_file(follow_symlinks=False):
                    status = file.stat()
                    ours.append((status.st_mtime, status.st_size, file.path))
    oldest_kept = time.time() - KEPT_DAYS * 24 * 60 * 60
    total_size = 0
    for count, (used, size, path) in enumerate(sorted(ours, reverse=True), 1):
        total_size += size
        if used < oldest_kept or count > KEPT_FILES or total_size > KEPT_BYTES:
            with suppress(OSError):
                os.unlink(path)
