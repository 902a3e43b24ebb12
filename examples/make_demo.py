#!/usr/bin/env python3
"""Writes demo/: an orrery on a hilltop terrace at evening. Needs only Python's standard library."""

import json
import math
from pathlib import Path

import pictures
import shapes
from vectors import Vector, aim, polar, turn

FOLDER = Path(__file__).parent / "demo"
LOOP_SECONDS = 24
X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)
ORRERY_HEIGHT = 1.95

# Albedo, roughness and metalness.
MATERIALS = {
    "gold": ((1.0, 0.74, 0.3), 0.24, 1),
    "copper": ((0.95, 0.52, 0.36), 0.3, 1),
    "silver": ((0.95, 0.94, 0.92), 0.04, 1),
    "bronze": ((0.5, 0.33, 0.17), 0.38, 1),
    "limestone": ((0.68, 0.61, 0.52), 0.75, 0),
    "red plaster": ((0.62, 0.17, 0.08), 0.9, 0),
    "whitewash": ((0.85, 0.83, 0.8), 0.9, 0),
    "basalt": ((0.035, 0.04, 0.05), 0.28, 0),
    "teal glaze": ((0.01, 0.2, 0.24), 0.1, 0),
    "red lacquer": ((0.5, 0.025, 0.015), 0.14, 0),
    "porcelain": ((0.82, 0.8, 0.75), 0.18, 0),
}


class Scene:
    def __init__(self) -> None:
        self.objects: list[object] = ["s72-v2"]
        self.data = bytearray()

    def add(self, kind: str, name: str, **properties: object) -> str:
        self.objects.append({"type": kind, "name": name, **properties})
        return name

    def node(self, name: str, **properties: object) -> str:
        return self.add("NODE", name, **properties)

    def mesh(self, name: str, shape: shapes.Shape, material: str) -> str:
        packed = shape.pack()
        if packed not in self.data:
            self.data += packed
        start = self.data.index(packed)
        layout = [("POSITION", 0, 3), ("NORMAL", 12, 3), ("TANGENT", 24, 4), ("TEXCOORD", 40, 2)]
        attributes = {
            key: {"src": "demo.b72", "offset": start + at, "stride": 48, "format": "R32G32B32A32"[: 3 * n] + "_SFLOAT"}
            for key, at, n in layout
        }
        indices = {"src": "demo.b72", "offset": start + 48 * len(shape.vertices), "format": "UINT32"}
        streams = {"count": len(shape.indices), "indices": indices, "attributes": attributes}
        return self.add("MESH", name, topology="TRIANGLE_LIST", material=material, **streams)

    def part(self, name: str, shape: shapes.Shape, material: str, **properties: object) -> str:
        """A node with a mesh of its own."""
        return self.node(name, mesh=self.mesh(name, shape, material), **properties)

    def ball(self, name: str, material: str, radius: float, place: Vector) -> str:
        return self.part(name, shapes.ball(), material, translation=place, scale=[radius] * 3)

    def spin(self, name: str, axis: Vector, turns: int, start: float, children: list[str]) -> str:
        """A node that makes whole turns in one loop, so that the loop closes."""
        keys = 4 * abs(turns)
        times = [LOOP_SECONDS * key / keys for key in range(keys + 1)]
        values = [part for key in range(keys + 1) for part in turn(axis, start + math.tau * turns * key / keys)]
        self.node(name, children=children)
        return self.add(
            "DRIVER", name, node=name, channel="rotation", times=times, values=values, interpolation="SLERP"
        )

    def camera(self, name: str, eye: Vector, target: Vector, vfov: float) -> str:
        self.add("CAMERA", name, perspective={"aspect": 16 / 9, "vfov": vfov, "near": 0.1, "far": 60})
        return self.node(name, camera=name, translation=eye, rotation=aim(eye, target))

    def write(self) -> None:
        rounded = json.loads(json.dumps(self.objects), parse_float=lambda text: round(float(text), 6))
        (FOLDER / "demo.s72").write_text("[" + ",\n".join(map(json.dumps, rounded)) + "\n]\n", newline="\n")
        (FOLDER / "demo.b72").write_bytes(self.data)


def add_materials(scene: Scene) -> None:
    for name, (albedo, roughness, metalness) in MATERIALS.items():
        scene.add("MATERIAL", name, pbr={"albedo": albedo, "roughness": roughness, "metalness": metalness})
    maps = {"normalMap": {"src": "paving-normal.png"}, "displacementMap": {"src": "paving-height.png"}}
    pbr = {"albedo": {"src": "paving-albedo.png", "format": "srgb"}, "roughness": {"src": "paving-roughness.png"}}
    scene.add("MATERIAL", "paving", pbr=pbr, **maps)


def terrace(scene: Scene) -> list[str]:
    """A paved round, half ringed by columns."""
    radius, height, bays = 6.2, 3.1, 20
    scene.mesh("column", shapes.column(height), "limestone")
    cornice = [*shapes.band(radius - 0.28, radius + 0.28, height, height + 0.42, 0.02)]
    bay = [
        scene.node("column", mesh="column", translation=(radius, 0, 0)),
        scene.part("lintel", shapes.lathe(cornice, 4, math.tau / bays), "limestone"),
    ]
    kerb = shapes.lathe(shapes.band(radius + 0.4, radius + 0.8, -0.3, 0.16, 0.03), 96)
    return [
        scene.part("floor", shapes.floor(radius + 0.5, 2.4), "paving"),
        scene.part("kerb", kerb, "limestone"),
        *(scene.node(f"bay {i}", children=bay, rotation=turn(Z, math.tau * i / bays)) for i in range(bays)),
    ]


def loggia(scene: Scene) -> list[str]:
    """A roofed walk behind five of the bays, whose ceiling gets no light but what bounces."""
    inner, outer, height, start, sweep = 6.45, 9.0, 3.5, -0.1 * math.pi, 0.5 * math.pi

    def swept(name: str, material: str, radii: tuple[float, float], bottom: float, top: float) -> str:
        return scene.part(name, shapes.lathe(shapes.band(*radii, bottom, top, 0.02), 30, sweep), material)

    scene.mesh("end wall", shapes.block(), "whitewash")
    place, size = ((inner + outer + 0.1) / 2, 0, (height - 0.05) / 2), ((outer - inner) / 2, 0.15, height / 2 + 0.275)
    end = scene.node("end wall", mesh="end wall", translation=place, scale=size)
    scene.mesh("urn", shapes.vase(), "porcelain")
    urns = [(f"urn {i}", polar(8.0, sweep * (i + 0.5) / 5, 0.14)) for i in (2, 4)]
    parts = [
        swept("loggia floor", "limestone", (6.9, outer), -0.3, 0.14),
        swept("loggia wall", "red plaster", (outer - 0.3, outer), 0, height),
        swept("loggia roof", "whitewash", (inner, outer), height - 0.05, height + 0.2),
        *(scene.node(f"end {i}", children=[end], rotation=turn(Z, i * sweep)) for i in range(2)),
        *(scene.node(name, mesh="urn", translation=place, scale=[1.2] * 3) for name, place in urns),
    ]
    return [scene.node("loggia frame", children=parts, rotation=turn(Z, start))]


def orrery(scene: Scene) -> list[str]:
    """Gimballed rings about a mirror ball, on a stepped stand."""
    inner = [scene.ball("globe", "silver", 0.42, (0, 0, 0))]
    rings = [(0.62, "gold", X, 3, 0.9), (0.78, "copper", Y, -2, 0.8), (0.94, "gold", X, 1, 0.9)]
    for index, (radius, material, axis, turns, start) in enumerate(rings):
        ring = scene.part(
            f"ring {index}", shapes.lathe(shapes.band(radius, radius + 0.05, -0.05, 0.05, 0.012), 64), material
        )
        pivots = [tuple(side * (radius + 0.105) * part for part in axis) for side in (-1, 1)]
        pins = [scene.ball(f"pin {index}.{i}", "bronze", 0.06, pivot) for i, pivot in enumerate(pivots)]
        inner = [scene.spin(f"gimbal {index}", axis, turns, start, [ring, *pins, *inner])]
    meridian = shapes.lathe(shapes.band(1.1, 1.17, -0.06, 0.06, 0.012), 64)
    frame = scene.spin(
        "frame", Z, 1, 0.75, [scene.part("meridian", meridian, "gold", rotation=turn(X, math.pi / 2)), *inner]
    )
    stem = shapes.smoothed(
        [(0.55, 0.3), (0.55, 0.38), (0.2, 0.42), (0.08, 0.58), (0.2, 0.7), (0.1, 0.76), (0.04, 0.82)]
    )
    return [
        scene.node("orrery", translation=(0, 0, ORRERY_HEIGHT), children=[frame]),
        scene.part("stem", shapes.lathe(stem, 36), "bronze"),
        scene.part("lower step", shapes.lathe(shapes.drum(1.5, 0.15), 64), "limestone"),
        scene.part("upper step", shapes.lathe(shapes.drum(1.1, 0.3), 64), "basalt"),
    ]


def planets(scene: Scene) -> list[str]:
    # Material, radius, distance, height, turns per loop and starting angle.
    orbits = [
        ("red lacquer", 0.2, 1.6, 1.35, 2, -0.5),
        ("porcelain", 0.15, 1.95, 1.9, -1, 3.0),
        ("teal glaze", 0.24, 2.3, 2.3, 1, 0.5),
    ]
    return [
        scene.spin(f"orbit {i}", Z, turns, start, [scene.ball(f"planet {i}", material, radius, (distance, 0, height))])
        for i, (material, radius, distance, height, turns, start) in enumerate(orbits)
    ]


def ornaments(scene: Scene) -> list[str]:
    vases = [
        ("teal glaze", (-3.1, 0.6, 0), 1.25),
        ("porcelain", (-2.5, -0.35, 0), 0.7),
        ("red lacquer", (3.6, 1.6, 0), 1.05),
    ]
    balls = [("copper", (2.2, -1.2), 0.42), ("basalt", (2.95, -0.5), 0.28), ("gold", (-1.55, -1.75), 0.25)]
    return [
        *(scene.part(f"{m} vase", shapes.vase(), m, translation=place, scale=[size] * 3) for m, place, size in vases),
        *(scene.ball(f"{m} ball", m, radius, (*place, radius)) for m, place, radius in balls),
    ]


def lighting(scene: Scene) -> list[str]:
    scene.add("ENVIRONMENT", "sky", radiance={"src": "sky.png", "type": "cube", "format": "rgbe"})
    scene.add("LIGHT", "sun", tint=(1, 0.72, 0.45), sun={"angle": 0.04, "strength": 5}, shadow=2048)
    return [
        scene.node("sky", environment="sky"),
        scene.node("sun", light="sun", rotation=aim(pictures.TO_SUN, (0, 0, 0))),
    ]


def cameras(scene: Scene) -> list[str]:
    return [
        scene.camera("terrace", (0.3, -5.7, 1.55), (0, 0, 1.4), 0.8),
        scene.camera("paving", (3.6, -3.2, 0.55), (0.6, 0, 0.95), 0.85),
        scene.camera("loggia", polar(7.3, -0.15, 1.6), polar(7.2, 0.9, 1.5), 1.0),
        scene.spin("crane", Z, 1, 0, [scene.camera("tour", polar(5.2, -1, 2.9), (0, 0, 1.3), 0.85)]),
    ]


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    scene = Scene()
    add_materials(scene)
    builders = (cameras, lighting, terrace, loggia, orrery, planets, ornaments)
    roots = [root for build in builders for root in build(scene)]
    scene.add("SCENE", "orrery", roots=roots)
    scene.write()
    pictures.write_paving(FOLDER)
    pictures.write_sky(FOLDER / "sky.png")


if __name__ == "__main__":
    main()
