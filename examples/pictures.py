"""The demo's sky and paving, computed from noise and written as PNG."""

import functools
import math
import random
import struct
import zlib
from collections.abc import Iterable
from pathlib import Path

from vectors import Vector, add, dot, mix, polar, scale, smoothstep, unit

TO_SUN = unit(polar(1, math.radians(188), 0.42))
SKY_SIZE = 384
PAVING_SIZE = 512
# How deep a displacement of 0 lies in Scene'72, in texture widths.
PARALLAX_DEPTH = 0.035


def write_png(path: Path, width: int, channels: int, values: Iterable[int]) -> None:
    def chunk(name: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    pixels, stride = bytes(values), width * channels
    rows = [pixels[start : start + stride] for start in range(0, len(pixels), stride)]
    # Filter 2 stores each row as its difference from the one above.
    filtered = (
        b"\2" + bytes((a - b) % 256 for a, b in zip(*pair, strict=True))
        for pair in zip(rows, [bytes(stride), *rows], strict=False)
    )
    header = struct.pack(">IIBBBBB", width, len(rows), 8, {1: 0, 3: 2, 4: 6}[channels], 0, 0, 0)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(b"".join(filtered), 9)) + chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)


def byte(value: float) -> int:
    return min(max(round(255 * value), 0), 255)


def rgbe(color: Vector) -> list[int]:
    exponent = math.frexp(max(color))[1]
    return [*(int(math.ldexp(part, 8 - exponent)) for part in color), exponent + 128]


@functools.cache
def chance(x: int, y: int) -> float:
    """A fixed number from 0 to 1 for each point of the grid."""
    return random.Random(f"{x} {y}").random()


def noise(u: float, v: float, cells: int, octaves: int) -> float:
    """Fractal value noise around 0, which repeats when u or v grows by 1."""
    total = 0.0
    for octave in range(octaves):
        period = cells << octave
        (x, s), (y, t) = divmod(u * period, 1), divmod(v * period, 1)
        a, b, c, d = (chance(int(x + i) % period, int(y + j) % period + period) for j in (0, 1) for i in (0, 1))
        s, t = s * s * (3 - 2 * s), t * t * (3 - 2 * t)
        total += ((a + (b - a) * s) * (1 - t) + (c + (d - c) * s) * t - 0.5) * 0.55**octave
    return total


def open_sky(direction: Vector) -> Vector:
    """An evening sky with clouds. The sun's disc is left out, as a light stands for it."""
    x, y, z = direction
    sunward = (1 + dot(direction, TO_SUN)) / 2
    horizon = mix((0.62, 0.42, 0.42), (1.5, 0.78, 0.32), sunward**1.3)
    color = mix(mix((0.05, 0.12, 0.33), (0.17, 0.33, 0.6), math.exp(-2.5 * z)), horizon, math.exp(-8 * z))
    u, v = x / (z + 0.14) / 24, y / (z + 0.14) / 12
    density = noise(u, v, 16, 4)
    lit = smoothstep(-0.2, 0.2, density - noise(u + 0.012 * TO_SUN[0], v + 0.012 * TO_SUN[1], 16, 4))
    cloud = mix((0.36, 0.3, 0.4), mix((0.95, 0.66, 0.55), (1.7, 1.0, 0.55), sunward**2), lit)
    color = mix(color, cloud, 0.85 * smoothstep(0.05, 0.5, density) * smoothstep(0.02, 0.16, z))
    return add(color, scale((1, 0.62, 0.3), 0.9 * sunward**24 + 4 * sunward**300))


def sky(direction: Vector) -> Vector:
    """The open sky over ranges of hills, and below them the colour of the lit terrace."""
    x, y, z = direction
    color = open_sky((x, y, max(z, 0)))
    if -0.3 < z < 0.12:
        haze, azimuth = color, math.atan2(y, x) / math.tau
        for ridge, (height, clarity) in enumerate([(0.035, 0.4), (0.005, 0.62), (-0.03, 0.8), (-0.08, 0.92)]):
            crest = height + 0.055 * noise(azimuth, ridge / 4, 16, 4)
            hill = mix(haze, (0.07, 0.1, 0.17), clarity * (0.85 + 0.15 * smoothstep(crest - 0.05, crest, z)))
            color = mix(color, hill, smoothstep(crest + 0.003, crest - 0.003, z))
    return mix(color, (0.2, 0.14, 0.1), smoothstep(-0.12, -0.3, z))


def write_sky(path: Path) -> None:
    centres = [(2 * texel + 1) / SKY_SIZE - 1 for texel in range(SKY_SIZE)]
    points = (
        ((1, -t, -s), (-1, -t, s), (s, 1, t), (s, -1, -t), (s, -t, 1), (-s, -t, -1))[face]
        for face in range(6)
        for t in centres
        for s in centres
    )
    write_png(path, SKY_SIZE, 4, (part for point in points for part in rgbe(sky(unit(point)))))


def paving(u: float, v: float) -> tuple[float, Vector, float]:
    """Height, sRGB albedo and roughness of octagonal flags, with a glazed square where four meet."""
    flags = 4
    (column, x), (row, y) = divmod(u * flags, 1), divmod(v * flags, 1)
    x, y = abs(x - 0.5), abs(y - 0.5)
    past_corner = (x + y - 0.76) / math.sqrt(2)
    grain, patches = noise(u, v, 32, 3), noise(u, v, 6, 3)
    color: Vector
    if past_corner > 0:
        inset, color, roughness = past_corner, (0.08, 0.3 + 0.1 * patches, 0.36), 0.16
    else:
        inset = min(0.5 - x, 0.5 - y, -past_corner) + 0.008 * grain
        color = mix((0.76, 0.68, 0.57), (0.62, 0.5, 0.4), chance(int(column), int(row)))
        color, roughness = scale(color, 1 + 0.14 * patches + 0.08 * grain), 0.42 + 0.3 * patches
    face = smoothstep(0.006, 0.022, inset)
    height = 0.68 + 0.3 * smoothstep(0, 0.045, inset) + 0.05 * (roughness - 0.16) * grain
    return height, mix((0.27, 0.23, 0.19), color, face), 0.95 + (roughness - 0.95) * face


def write_paving(folder: Path) -> None:
    size = PAVING_SIZE
    texels = [paving((x + 0.5) / size, 1 - (y + 0.5) / size) for y in range(size) for x in range(size)]
    heights, colors, roughnesses = zip(*texels, strict=True)

    def normal(x: int, y: int) -> Vector:
        across = heights[y * size + (x + 1) % size] - heights[y * size + (x - 1) % size]
        down = heights[(y + 1) % size * size + x] - heights[(y - 1) % size * size + x]
        return unit((-across, down, 2 / size / PARALLAX_DEPTH))

    normals = (byte(0.5 + part / 2) for y in range(size) for x in range(size) for part in normal(x, y))
    write_png(folder / "paving-normal.png", size, 3, normals)
    write_png(folder / "paving-albedo.png", size, 3, (byte(part) for color in colors for part in color))
    write_png(folder / "paving-height.png", size, 1, map(byte, heights))
    write_png(folder / "paving-roughness.png", size, 1, map(byte, roughnesses))
