"""Turns the boundaries of FSAs into SVG paths for the report's maps."""

import json
from collections.abc import Mapping
from math import cos, radians
from typing import NamedTuple

import numpy as np

from pipeline.markets.lower_mainland.postal_areas import MAP_LABELS, municipality_of

# The width of a map, in SVG units.
_WIDTH = 1_000
# The margin around a map, in degrees of longitude and of latitude.
_MARGIN_DEGREES = (0.06, 0.04)
# A map is widened or made taller until its height is within these shares of its width.
_FLATTEST = 0.4
_TALLEST = 0.6
# An FSA that is this many times as large as the median one, from corner to corner, is mostly wilderness.
_WILDERNESS_SIZE = 8
# The room that a name takes on a phone, where it is largest against the map, in SVG units.
_LETTER_WIDTH = 19
_LINE_HEIGHT = 44


class Label(NamedTuple):
    """A municipality's name, and the position of its middle."""

    text: str
    x: int
    y: int


class BaseMap(NamedTuple):
    """The size of a map in SVG units, the SVG path of each FSA on it, and the names that help a reader find a place."""

    width: int
    height: int
    paths: dict[str, str]
    labels: list[Label]


def project(boundaries: Mapping[str, str]) -> BaseMap | None:
    """Projects each FSA's boundary onto one flat map. Returns None if there are no boundaries.

    A boundary is a JSON list of rings, and a ring is a list of [longitude, latitude] points.
    """
    if not boundaries:
        return None
    rings_by_fsa = {fsa: _parse_rings(text) for fsa, text in boundaries.items()}

    outlines = [max(rings, key=len) for rings in rings_by_fsa.values()]
    centres = np.array([outline.mean(axis=0) for outline in outlines])
    sizes = np.array([np.hypot(*np.ptp(outline, axis=0)) for outline in outlines])

    # The frame fits the FSAs' centres and leaves out the wilderness, which would shrink the cities.
    settled = centres[sizes <= _WILDERNESS_SIZE * np.median(sizes)]
    south_west = settled.min(axis=0) - _MARGIN_DEGREES
    north_east = settled.max(axis=0) + _MARGIN_DEGREES
    middle = (south_west + north_east) / 2
    # A degree of longitude is shorter than a degree of latitude, by the cosine of the latitude.
    degree_lengths = np.array([cos(radians(middle[1])), 1])
    span_x, span_y = (north_east - south_west) * degree_lengths
    height = round(_WIDTH * np.clip(span_y / span_x, _FLATTEST, _TALLEST))
    # SVG measures from the top left corner, and y grows downwards.
    scale = min(_WIDTH / span_x, height / span_y) * degree_lengths * (1, -1)

    def to_map(points: np.ndarray) -> np.ndarray:
        return np.asarray((points - middle) * scale + (_WIDTH / 2, height / 2))

    paths = {}
    for fsa, rings in rings_by_fsa.items():
        paths[fsa] = "".join(_svg_path(to_map(ring)) for ring in rings)
    labels = _place_labels(dict(zip(rings_by_fsa, to_map(centres), strict=True)), height)
    return BaseMap(_WIDTH, height, paths, labels)


def _place_labels(centres: Mapping[str, np.ndarray], height: int) -> list[Label]:
    """Puts each municipality's name in the middle of its FSAs, and keeps it inside the map."""
    labels: list[Label] = []
    for name in MAP_LABELS:
        points = [centre for fsa, centre in centres.items() if municipality_of(fsa) == name]
        if not points:
            continue
        x, y = np.median(points, axis=0)
        half_width = _LETTER_WIDTH * len(name) / 2
        x = np.clip(x, half_width, _WIDTH - half_width)
        y = np.clip(y, _LINE_HEIGHT / 2, height - _LINE_HEIGHT / 2)
        label = Label(name, round(x), round(y))
        if not any(_labels_touch(label, other) for other in labels):
            labels.append(label)
    return labels


def _labels_touch(one: Label, other: Label) -> bool:
    room_needed = _LETTER_WIDTH * (len(one.text) + len(other.text)) / 2
    return abs(one.x - other.x) < room_needed and abs(one.y - other.y) < _LINE_HEIGHT


def _parse_rings(text: str) -> list[np.ndarray]:
    return [np.array(ring, dtype=float) for ring in json.loads(text)]


def _svg_path(ring: np.ndarray) -> str:
    """Returns a closed path such as "M0 0 10 0 10 10Z". To keep it short, points are rounded and repeats dropped."""
    points = np.rint(ring).astype(int)
    differs_from_previous = np.append(True, np.diff(points, axis=0).any(axis=1))
    coordinates = points[differs_from_previous].ravel().tolist()
    return "M" + " ".join(map(str, coordinates)) + "Z"
