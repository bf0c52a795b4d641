"""Small map_server files for tests."""

import numpy as np
from PIL import Image

GREYS = np.array([[0, 205, 254], [254, 254, 0]], np.uint8)
CELLS = [[0, 0, 100], [100, -1, 0]]  # the image's top row is the grid's last
TEXT = """\
image: floor.png
resolution: 0.05
origin: [-1.5, 2.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def write_map(folder, text=TEXT, greys=GREYS):
    """floor.png, and floor.yaml from text or bytes. Returns the latter."""
    Image.fromarray(greys).save(folder / "floor.png")
    path = folder / "floor.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path
