"""Write greencrab_app/reports/data/coastline.npz, the land under the regional map.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python scripts/bundle/coastline.py package/land-10m.json

The source is Natural Earth 4.1.0 at 1:10 million, which is in the public domain, as Mike Bostock packed it.
Temperate shores, where green crab lives, keep nearly all their detail, and the rest a tenth of their points.
"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Outline

from greencrab_app.reports.figures.coastline import COASTLINE, STEP

TOLERANCE = 0.006
"""In degrees: about 500 m."""


def rings(topology: dict) -> list[np.ndarray]:
    """Each outline's longitudes and latitudes, with no jump at the date line."""
    scale, origin = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    (land,) = topology["objects"]["land"]["geometries"]
    joined = [
        np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring]) for part in land["arcs"] for ring in part
    ]
    return [np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]]) for ring in joined]


def simplified(ring: np.ndarray) -> np.ndarray:
    latitude = abs(ring[:, 1])
    outline = Outline(ring[((latitude > 24) & (latitude < 71.5)) | (np.arange(len(ring)) % 10 == 0)])
    outline.simplify_threshold, outline.should_simplify = TOLERANCE, True
    return outline.cleaned(simplify=True).vertices[:-1]


if __name__ == "__main__":
    outlines = [simplified(ring) for ring in rings(json.loads(Path(sys.argv[1]).read_text())) if ring[:, 1].max() > -60]
    outlines = [ring for ring in outlines if len(ring) > 3]
    steps = np.diff(np.round(np.vstack(outlines) / STEP), axis=0, prepend=0).T
    np.savez_compressed(COASTLINE, steps=steps.astype("<i4", "C"), lengths=[len(ring) for ring in outlines])
