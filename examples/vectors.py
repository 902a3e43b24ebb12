"""The little linear algebra that the demo's generator needs. The world is z-up."""

import math

Vector = tuple[float, ...]


def add(a: Vector, b: Vector) -> Vector:
    return tuple(x + y for x, y in zip(a, b, strict=True))


def scale(a: Vector, factor: float) -> Vector:
    return tuple(x * factor for x in a)


def subtract(a: Vector, b: Vector) -> Vector:
    return add(a, scale(b, -1))


def mix(a: Vector, b: Vector, share: float) -> Vector:
    return tuple(x + (y - x) * share for x, y in zip(a, b, strict=True))


def dot(a: Vector, b: Vector) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def unit(a: Vector) -> Vector:
    return scale(a, 1 / math.hypot(*a))


def polar(radius: float, angle: float, height: float = 0) -> Vector:
    return (radius * math.cos(angle), radius * math.sin(angle), height)


def smoothstep(low: float, high: float, value: float) -> float:
    t = min(max((value - low) / (high - low), 0), 1)
    return t * t * (3 - 2 * t)


def turn(axis: Vector, angle: float) -> Vector:
    """The quaternion of a rotation about a unit axis."""
    return (*scale(axis, math.sin(angle / 2)), math.cos(angle / 2))


def aim(eye: Vector, target: Vector) -> Vector:
    """The quaternion that points -z from `eye` at `target`, with the horizon level."""
    x, y, z = subtract(eye, target)
    sin_tilt, _, _, cos_tilt = turn((1, 0, 0), math.atan2(math.hypot(x, y), z))
    _, _, sin_pan, cos_pan = turn((0, 0, 1), math.atan2(x, -y))
    return (cos_pan * sin_tilt, sin_pan * sin_tilt, sin_pan * cos_tilt, cos_pan * cos_tilt)
