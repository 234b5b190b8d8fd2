"""Two ways to make the listing from which the table and the simulator are printed.

Every model is given one of them, but a native run never calls it. So each is imported on first use.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ftmdsl.model.listing import Listing
    from ftmdsl.model.model import Model


def list_model(model: Model, **source: Any) -> Listing:
    from ftmdsl.compiler.listings import from_model

    return from_model.list_model(model, **source)


def make_listing(model: Model, **source: Any) -> Listing:
    from ftmdsl.compiler.listings import from_source

    return from_source.make_listing(model, **source)
