"""From a picture in any color mode to one number a pixel."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence

from xgscm.errors import warn


def read_pages(path: Path, *, as_mask: bool) -> np.ndarray:
    """The gray values, of shape (page, y, x); with `as_mask`, two shades become 0 and 255."""
    with Image.open(path) as image:
        pages = [_gray(page) for page in ImageSequence.Iterator(image)]
    return np.stack([_black_and_white(page) if as_mask else page for page in pages])


def _gray(image: Image.Image) -> np.ndarray:
    if image.mode.startswith(("I", "F")) or image.mode == "L":
        return np.array(image)
    colored = image.convert("RGBA")
    gray, alpha = np.array(colored.convert("L")), np.array(colored.getchannel("A"))
    if alpha.min() < alpha.max() and np.ptp(gray[alpha > 0]) == 0:
        return alpha  # a shape painted on a clear layer
    if alpha.min() == 0 < alpha.max():  # the color under clear pixels is arbitrary
        return np.where(alpha > 0, gray, 255).astype(np.uint8)
    return gray


def _black_and_white(gray: np.ndarray) -> np.ndarray:
    """Two shades, and a soft edge between them, as 0 and 255. Other pictures stay as they are."""
    low, high = float(gray.min()), float(gray.max())
    if low == high or (low, high) == (0, 1):
        return gray
    bright = gray > (low + high) / 2
    if ((gray != low) & (gray != high)).any():
        # Antialiasing and JPEG leave middle shades only along the edge; a third class has an area.
        middle = np.abs(gray - (low + high) / 2) < 0.35 * (high - low)
        edge = np.count_nonzero(np.diff(bright, axis=0)) + np.count_nonzero(np.diff(bright, axis=1))
        if middle.sum() > min(2 * edge, min(bright.sum(), (~bright).sum()) / 2):
            return gray
        warn(
            "shades",
            "Some masks have shades between their two colors, and are cut halfway. To cut them "
            "elsewhere, pass --above or --below.",
        )
    return bright.astype(np.uint8) * np.uint8(255)
