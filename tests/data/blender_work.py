"""Saves in the middle of an artist's work, in Blender as a Python module, and fails if the add-on disturbs that work.

The argument is the add-on. The files that it exports are left in the current folder for the caller to check.
"""

import sys
from pathlib import Path
from typing import Any

import bpy
from blender_session import add_object, enable_addon, save


def add_cube(name: str, x: float, collection: Any = None) -> Any:
    bpy.ops.mesh.primitive_cube_add(size=1, location=(x, 0, 0))
    cube = bpy.context.object
    cube.name = cube.data.name = name
    if collection:
        bpy.context.scene.collection.objects.unlink(cube)
        collection.objects.link(cube)
    return cube


def add_collection(name: str) -> Any:
    collection = bpy.data.collections.new(name)
    bpy.context.scene.collection.children.link(collection)
    return collection


def key_rise(target: Any) -> None:
    """Makes it rise from 0 to 10 over 100 frames, easing in and out."""
    for frame in (0, 100):
        target.location.z = frame / 10
        target.keyframe_insert("location", index=2, frame=frame)


def add_hidden_things() -> None:
    """Adds each kind of hidden object, and a visible instance, child and skinned mesh that depend on such objects."""
    add_cube("hidden", -2).hide_set(True)
    add_cube("disabled in viewports", -4).hide_viewport = True
    add_cube("disabled in renders", -6).hide_render = True
    kit, unrendered = add_collection("kit"), add_collection("unrendered")
    add_cube("excluded", -8, kit)
    add_cube("in an unrendered collection", -10, unrendered)
    unrendered.hide_render = True
    bpy.context.view_layer.layer_collection.children["kit"].exclude = True

    instance = add_object("instance", None, 0)
    instance.instance_type, instance.instance_collection, instance.location.x = "COLLECTION", kit, 10

    parent = add_cube("hidden parent", -12)
    add_cube("child", 16).parent = parent
    key_rise(parent)
    parent.hide_set(True)

    bpy.ops.object.armature_add(location=(0, 0, 0))
    rig, skinned = bpy.context.object, add_cube("skinned", 6)
    skinned.parent = rig
    skinned.modifiers.new("rig", "ARMATURE").object = rig
    skinned.vertex_groups.new(name="Bone").add(range(8), 1.0, "REPLACE")
    # A bone's own y is the way that it points, which is up.
    for frame in (0, 100):
        rig.pose.bones["Bone"].location.y = frame / 10
        rig.pose.bones["Bone"].keyframe_insert("location", frame=frame)
    rig.hide_set(True)
    bpy.context.scene.collection.objects.unlink(rig)
    add_collection("rigs").objects.link(rig)
    bpy.context.view_layer.layer_collection.children["rigs"].exclude = True


def main(addon: str) -> None:
    enable_addon(addon)
    scene = bpy.context.scene
    scene.render.fps, scene.frame_start, scene.frame_end = 10, 20, 40
    scene.export_on_save.enabled = True
    add_hidden_things()
    key_rise(add_cube("second riser", 8))
    riser = add_cube("riser", 0)
    key_rise(riser)
    scene.frame_set(30)

    for mode, animate in [("EDIT", True), ("SCULPT", False), ("TEXTURE_PAINT", True)]:
        scene.export_on_save.animate = animate
        bpy.ops.object.mode_set(mode=mode)
        riser.location.z = -7
        save(f"{mode}.blend")
        found = (riser.mode, riser.location.z, scene.frame_current)
        assert found == (mode, -7, 30), f"saving in {mode} mode left {found}"

    bpy.ops.object.mode_set(mode="OBJECT")
    scene.export_on_save.collection = add_collection("chosen")
    add_cube("chosen", 12, scene.export_on_save.collection)
    save("chosen.blend")
    assert not list(Path().glob(".*.glb"))


if __name__ == "__main__":
    main(*sys.argv[1:])
