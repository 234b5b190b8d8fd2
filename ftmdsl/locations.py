"""Where the package keeps its data, and where it caches what it compiles."""

import os
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent


def data_folder(name: str) -> Path:
    """`grammar` or `rules`: inside an installed package, or beside it in a checkout."""
    packaged = PACKAGE / "data" / name
    return packaged if packaged.is_dir() else PACKAGE.parent / name


def cache_folder() -> Path | None:
    """The user's cache folder, or None if it cannot be written."""
    folder = Path(os.environ.get("FTMDSL_CACHE") or platformdirs.user_cache_dir("ftmdsl"))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None
