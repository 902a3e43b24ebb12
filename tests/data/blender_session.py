"""Plays an artist who follows docs/blender.md, in Blender as a Python module.

The arguments are the add-on and, to export Scene'72, the official exporter. Each line of standard input is a colour
for the floor, such as `1 0 0`, after which the file is saved.
"""

import sys
from pathlib import Path
from typing import Any

import bpy


def add_object(name: str, data: Any, height: float) -> Any:
    added = bpy.data.objects.new(name, data)
    added.location.z = height
    bpy.context.scene.collection.objects.link(added)
    return added


def build_scene() -> Any:
    """Returns the floor's colour socket. Only its modifier brings the floor under the camera."""
    bpy.ops.mesh.primitive_plane_add(size=4, location=(-4, 0, 0))
    floor = bpy.context.object
    floor.modifiers.new("repeat", "ARRAY")
    material = bpy.data.materials.new("pbr:floor")
    floor.data.materials.append(material)
    surface = material.node_tree.nodes["Principled BSDF"]
    surface.inputs["Roughness"].default_value = 1.0

    add_object("Camera", bpy.data.cameras.new("Camera"), 3).data.sensor_fit = "VERTICAL"
    sun = add_object("Sun", bpy.data.lights.new("Sun", "SUN"), 5).data
    sun.energy = 2
    sun["shadow"] = 256
    # The exporter leaves these two without their kind.
    add_object("Area", bpy.data.lights.new("Area", "AREA"), 5)
    add_object("Plan", bpy.data.cameras.new("Plan"), 3).data.type = "ORTHO"
    bpy.context.scene.frame_end = 2
    return surface.inputs["Base Color"]


def enable_addon(addon: str, exporter: str = "") -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.preferences.addon_install(filepath=addon)
    bpy.ops.preferences.addon_enable(module=Path(addon).stem)
    bpy.context.preferences.addons[Path(addon).stem].preferences.exporter = exporter


def save(name: str) -> None:
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(name).resolve()))


def main(addon: str, exporter: str = "") -> None:
    enable_addon(addon, exporter)
    color = build_scene()
    save("unticked.blend")
    bpy.context.scene.export_on_save.enabled = True
    for line in sys.stdin:
        color.default_value = [*map(float, line.split()), 1.0]
        save("my room.blend")
    bpy.ops.preferences.addon_disable(module=Path(addon).stem)


if __name__ == "__main__":
    main(*sys.argv[1:])
