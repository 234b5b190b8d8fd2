"""Rewrites a PNG with a palette, which makes it about a third of the size."""

import io

import numpy as np
from PIL import Image

_KEPT_EXACTLY = 128
_BATCH = 4096


def with_palette(png: io.BytesIO, dpi: int) -> bytes:
    """The commonest colours stay exact, as the legend's must. Pillow's own methods shift them."""
    image = Image.open(png).convert("RGB")
    packed = np.asarray(image) @ np.array([1 << 16, 1 << 8, 1], np.int32)
    codes, places, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = codes[:, None] >> np.array([16, 8, 0]) & 255
    blends = image.quantize(256 - _KEPT_EXACTLY, Image.Quantize.MAXCOVERAGE).getpalette() or []
    commonest = colours[np.argsort(-counts, kind="stable")[:_KEPT_EXACTLY]]
    palette = np.vstack([commonest, np.reshape(blends, (-1, 3))])[:256]
    nearest = [
        np.square(colours[start : start + _BATCH, None] - palette).sum(axis=2).argmin(axis=1)
        for start in range(0, len(colours), _BATCH)
    ]
    result = Image.fromarray(np.concatenate(nearest).astype(np.uint8)[places].reshape(packed.shape))
    result.putpalette(palette.astype(np.uint8).tobytes())
    output = io.BytesIO()
    result.save(output, "png", dpi=(dpi, dpi))
    return output.getvalue()
