"""The demo's meshes, most of them made by sweeping an outline around the z axis."""

import itertools
import math
import struct
from dataclasses import dataclass, field

from vectors import Vector, add, polar, scale, subtract, unit

# Distances from the axis and heights, in order up the outside.
Outline = list[Vector]


@dataclass
class Shape:
    """Vertices of position, normal, tangent and texture coordinate, and the triangles between them."""

    vertices: list[Vector] = field(default_factory=list)
    indices: list[int] = field(default_factory=list)

    def pack(self) -> bytes:
        vertices = b"".join(struct.pack("<12f", *vertex) for vertex in self.vertices)
        return vertices + struct.pack(f"<{len(self.indices)}I", *self.indices)


def arc(radius: float, height: float, size: float, start: float, end: float, steps: int) -> Outline:
    """Part of a circle about (radius, height), between two angles in degrees."""
    angles = (math.radians(start + (end - start) * step / steps) for step in range(steps + 1))
    return [(radius + size * math.cos(angle), height + size * math.sin(angle)) for angle in angles]


def smoothed(outline: Outline) -> Outline:
    """Cuts the corners twice over (Chaikin 1974)."""
    for _ in range(2):
        pairs = itertools.pairwise(outline)
        cuts = [add(scale(a, 1 - share), scale(b, share)) for a, b in pairs for share in (0.25, 0.75)]
        outline = [outline[0], *cuts, outline[-1]]
    return outline


def lathe(outline: Outline, segments: int, sweep: float = math.tau) -> Shape:
    shape = Shape()
    for row, (radius, height) in enumerate(outline):
        # The longer of two edges decides the normal, which keeps the flats beside a bevel flat.
        outward, upward = unit(subtract(outline[min(row + 1, len(outline) - 1)], outline[max(row - 1, 0)]))
        for step in range(segments + 1):
            angle = sweep * step / segments
            tangent = (*polar(1, angle + math.pi / 2), 1)
            place = (step / segments, row / len(outline))
            shape.vertices.append((*polar(radius, angle, height), *polar(upward, angle, -outward), *tangent, *place))
    for row, (below, above) in enumerate(itertools.pairwise(outline)):
        for a in range(row * (segments + 1), (row + 1) * (segments + 1) - 1):
            b = a + segments + 1
            # On the axis, one triangle of each pair has no area.
            shape.indices += [a, a + 1, b + 1] * (below[0] > 1e-6) + [a, b + 1, b] * (above[0] > 1e-6)
    return shape


def block() -> Shape:
    """From -1 to 1 on every axis."""
    shape = Shape()
    for axis, side in itertools.product(range(3), (-1, 1)):
        normal, right, up = (tuple(float(i == (axis + turn) % 3) for i in range(3)) for turn in range(3))
        normal, right = scale(normal, side), scale(right, side)
        shape.indices += [len(shape.vertices) + corner for corner in (0, 1, 3, 0, 3, 2)]
        for v, u in itertools.product((0, 1), repeat=2):
            position = add(normal, add(scale(right, 2 * u - 1), scale(up, 2 * v - 1)))
            shape.vertices.append((*position, *normal, *right, 1, u, v))
    return shape


def ball() -> Shape:
    return lathe(arc(0, 0, 1, -90, 90, 24), 48)


def band(inner: float, outer: float, bottom: float, top: float, bevel: float) -> Outline:
    """A rectangle with rounded corners."""
    left, right, low, high = inner + bevel, outer - bevel, bottom + bevel, top - bevel
    corners = [(right, low), (right, high), (left, high), (left, low)]
    points = [point for i, corner in enumerate(corners) for point in arc(*corner, bevel, 90 * i - 90, 90 * i, 2)]
    return [*points, points[0]]


def drum(radius: float, height: float) -> Outline:
    """A solid disc with a rounded upper edge."""
    return [(radius, 0), *arc(radius - 0.025, height - 0.025, 0.025, 0, 90, 3), (0, height)]


def column(height: float) -> Shape:
    base = [*drum(0.33, 0.12)[:-1], *arc(0.25, 0.18, 0.06, -90, 90, 5), (0.235, 0.25), (0.235, 0.28), (0.215, 0.32)]
    shaft = [(0.21, 0.4 * height), (0.175, height - 0.36), *arc(0.18, height - 0.33, 0.022, -90, 90, 3)]
    capital = [(0.18, height - 0.22), (0.25, height - 0.17), (0.28, height - 0.11), (0.31, height - 0.1)]
    return lathe([*base, *shaft, *capital, (0.31, height - 0.09), (0.31, height)], 28)


def vase() -> Shape:
    body = [(0.17, 0), (0.17, 0.04), (0.12, 0.08), (0.3, 0.38), (0.38, 0.68), (0.26, 0.88), (0.1, 0.94), (0.1, 1.08)]
    return lathe(smoothed([*body, (0.2, 1.15), (0.16, 1.18), (0.07, 1.08), (0.07, 0.9)]), 36)


def floor(radius: float, texture_width: float) -> Shape:
    """A disc, whose texture is laid flat and repeats."""
    shape = lathe([(radius, 0), (0, 0)], 64)
    shape.vertices = [(*vertex[:6], 1, 0, 0, 1, *scale(vertex[:2], 1 / texture_width)) for vertex in shape.vertices]
    return shape
