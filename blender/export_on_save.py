"""A Blender add-on that exports the scene each time it is saved, so that Ctrl-S updates s72play's window.

Saving room.blend writes room.glb beside it, or room.s72 once the preferences name the official Scene'72 exporter.
Both exporters change the mode and the frame of the file that they work on, so they run in a second Blender, on the
saved file. For glTF, that Blender runs this file as a script.
"""

# Blender reads a property's definition from its annotation, which is a call and not a type.
# mypy: disable-error-code="valid-type"

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import bpy

bl_info = {
    "name": "Export on Save for s72play",
    "description": "Exports glTF or Scene'72 beside the .blend file each time it is saved",
    "version": (1, 1, 0),
    "blender": (4, 2, 0),
    "location": "Properties > Output > Export on Save",
    "category": "Import-Export",
}

POLL_SECONDS = 0.1
# What the exporter prints last says why it stopped.
LINES_OF_ERROR = 4


class Preferences(bpy.types.AddonPreferences):
    bl_idname = __name__

    exporter: bpy.props.StringProperty(
        name="Scene'72 Exporter",
        description="The path of export-s72.py. Leave it empty to export glTF",
        subtype="FILE_PATH",
    )

    def draw(self, _context: Any) -> None:
        self.layout.prop(self, "exporter")


class Settings(bpy.types.PropertyGroup):
    """Saved with each scene, so that only the files that ask for it are exported."""

    enabled: bpy.props.BoolProperty(name="Export on Save")
    collection: bpy.props.PointerProperty(
        name="Collection", description="Export only this collection", type=bpy.types.Collection
    )
    animate: bpy.props.BoolProperty(name="Animation", description="Export the scene's frame range", default=True)


class Panel(bpy.types.Panel):
    bl_idname = "OUTPUT_PT_export_on_save"
    bl_label = "Export on Save"
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "output"

    def draw_header(self, context: Any) -> None:
        self.layout.prop(context.scene.export_on_save, "enabled", text="")

    def draw(self, context: Any) -> None:
        self.layout.prop(context.scene.export_on_save, "collection")
        self.layout.prop(context.scene.export_on_save, "animate")


@dataclass
class Export:
    """A second Blender that is exporting a saved file."""

    process: "subprocess.Popen[bytes]"
    log: IO[bytes]


# The key is the .blend file.
running: dict[Path, Export] = {}


def partial_glb(blend: Path) -> Path:
    """Returns the name that an export has until it is whole, so that a watching compiler never reads half a file."""
    return blend.with_name(f".{blend.stem}.partial.glb")


def reveal_armatures(scene: Any) -> None:
    """Shows the armatures of visible meshes. Artists often hide them, and the exporter would then drop the skins."""
    for armature in {each.find_armature() for each in scene.objects if each.visible_get()} - {None}:
        # The armature's own collections may be hidden too.
        if armature.name not in scene.collection.objects:
            scene.collection.objects.link(armature)
        armature.hide_viewport = armature.hide_render = False
        armature.hide_set(False)


def export_gltf(blend: Path, collection: str, animate: bool) -> None:
    """Opens and exports a file. Only the second Blender calls this."""
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    reveal_armatures(bpy.context.scene)
    try:
        bpy.ops.export_scene.gltf(
            filepath=str(partial_glb(blend)),
            collection=collection,
            use_active_scene=True,
            use_visible=True,
            use_renderable=True,
            export_apply=True,
            export_cameras=True,
            export_lights=True,
            # Blender's own strengths, where the standard's lux and candela would be 683 times as bright.
            export_import_convert_lighting_mode="COMPAT",
            export_animations=animate,
            export_current_frame=not animate,
            # One clip that holds what the timeline plays, in place of a clip for the whole length of each action.
            export_animation_mode="SCENE",
            export_anim_scene_split_object=False,
            export_frame_range=True,
        )
        os.replace(partial_glb(blend), blend.with_suffix(".glb"))
    finally:
        partial_glb(blend).unlink(missing_ok=True)


def script_and_arguments(blend: Path, exporter: str, scene: Any) -> list[str]:
    """Returns what the second Blender is to run. `exporter` is the path of export-s72.py, or empty for glTF."""
    settings = scene.export_on_save
    collection = settings.collection.name if settings.collection else ""
    if not exporter:
        return [__file__, "--", str(blend), collection, "animate" if settings.animate else "still"]
    if not Path(exporter).is_file():
        raise FileNotFoundError(f"there is no {exporter}; correct the path in the add-on's preferences")
    words = [exporter, "--", str(blend), str(blend.with_suffix(".s72"))]
    if collection:
        words += ["--collection", collection]
    if settings.animate:
        words += ["--animate", str(scene.frame_start), str(scene.frame_end)]
    return words


def start_export(blend: Path, script: list[str]) -> None:
    # Blender as a Python module has no program of its own.
    blender = [bpy.app.binary_path, "--background", "--python-exit-code", "1", "--python"]
    command = [*(blender if bpy.app.binary_path else [sys.executable]), *script]

    stop_export(blend)
    log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
    running[blend] = Export(process, log)
    if bpy.app.background:
        # Timers do not run without a user interface.
        process.wait()
        poll_exports()
    elif not bpy.app.timers.is_registered(poll_exports):
        bpy.app.timers.register(poll_exports, persistent=True)


def stop_export(blend: Path) -> None:
    """Ends any export of this file and clears up after it, since the next one will write the same files."""
    if export := running.pop(blend, None):
        export.process.kill()
        export.process.wait()
        export.log.close()
        partial_glb(blend).unlink(missing_ok=True)


def poll_exports() -> float | None:
    """Returns how long Blender should wait before it asks again, if an export has not ended."""
    for blend, export in list(running.items()):
        status = export.process.poll()
        if status is None:
            continue
        if status != 0:
            export.log.seek(0)
            lines = export.log.read().decode(errors="replace").splitlines()
            report([line for line in lines if line.strip()][-LINES_OF_ERROR:])
        stop_export(blend)
    return POLL_SECONDS if running else None


def report(lines: list[str]) -> None:
    title = "Export on Save failed"
    print(f"{title}:", *lines, sep="\n  ", file=sys.stderr)

    def draw(menu: Any, _context: Any) -> None:
        for line in lines:
            menu.layout.label(text=line)

    manager = bpy.context.window_manager
    if not bpy.app.background and manager.windows:
        # A timer has no window of its own to show a menu in.
        with bpy.context.temp_override(window=manager.windows[0]):
            manager.popup_menu(draw, title=title, icon="ERROR")


def export_after_save(saved: str) -> None:
    scene = bpy.context.scene
    if not saved or not scene.export_on_save.enabled:
        return
    exporter = bpy.context.preferences.addons[__name__].preferences.exporter
    try:
        start_export(Path(saved), script_and_arguments(Path(saved), exporter and bpy.path.abspath(exporter), scene))
    except OSError as error:
        report(str(error).splitlines()[-LINES_OF_ERROR:])


CLASSES = (Preferences, Settings, Panel)


def register() -> None:
    for each in CLASSES:
        bpy.utils.register_class(each)
    bpy.types.Scene.export_on_save = bpy.props.PointerProperty(type=Settings)
    # Persistent, or opening another file would remove it.
    bpy.app.handlers.save_post.append(bpy.app.handlers.persistent(export_after_save))


def unregister() -> None:
    bpy.app.handlers.save_post.remove(export_after_save)
    # Blender also calls this as it quits, so an export is left to finish by itself: it holds the last save.
    if bpy.app.timers.is_registered(poll_exports):
        bpy.app.timers.unregister(poll_exports)
    del bpy.types.Scene.export_on_save
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)


if __name__ == "__main__":
    blend_file, collection_name, motion = sys.argv[sys.argv.index("--") + 1 :]
    export_gltf(Path(blend_file), collection_name, motion == "animate")
