"""The land within a map's frame, from the simplified Natural Earth outlines that scripts/bundle/coastline.py makes."""

from pathlib import Path

import numpy as np
from matplotlib.path import Path as Outline
from matplotlib.transforms import Bbox

COASTLINE = Path(__file__).parents[1] / "data" / "coastline.npz"
STEP = 0.005
"""Degrees in a unit of the file, which holds each point as a step from the one before."""


def land(frame: Bbox) -> Outline:
    """In longitude and latitude. The frame may lie across the date line."""
    with np.load(COASTLINE) as stored:
        rings = np.split(stored["steps"].cumsum(axis=1).T * STEP, stored["lengths"].cumsum()[:-1])
    shifted = (ring + np.array([turn, 0]) for ring in rings for turn in (-360, 0, 360))
    near = [ring for ring in shifted if (ring.min(axis=0) < frame.max).all() and (ring.max(axis=0) > frame.min).all()]
    outlines = [Outline(np.vstack([ring, ring[:1]]), closed=True).clip_to_bbox(frame.padded(1)) for ring in near]
    return Outline.make_compound_path(*(outline for outline in outlines if len(outline)))
