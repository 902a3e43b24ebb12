"""A Blender add-on that exports the scene each time it is saved, so that Ctrl-S updates s72play's window.

Saving room.blend writes room.glb beside it, or room.s72 once the preferences name the official Scene'72 exporter.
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
    """A second Blender that runs the Scene'72 exporter, which reopens the file and changes what it has opened."""

    process: "subprocess.Popen[bytes]"
    log: IO[bytes]


running: list[Export] = []


def export_gltf(blend: Path, settings: Any) -> None:
    # Renamed into place, so that a watching compiler never reads half a file.
    with tempfile.TemporaryDirectory(dir=blend.parent, prefix=".export-") as folder:
        written = Path(folder, "scene.glb")
        bpy.ops.export_scene.gltf(
            filepath=str(written),
            collection=settings.collection.name if settings.collection else "",
            use_active_scene=True,
            export_apply=True,
            export_cameras=True,
            export_lights=True,
            # Blender's own strengths, where the standard's lux and candela would be 683 times as bright.
            export_import_convert_lighting_mode="COMPAT",
            export_animations=settings.animate,
        )
        os.replace(written, blend.with_suffix(".glb"))


def start_s72_export(blend: Path, exporter: Path, scene: Any) -> None:
    if not exporter.is_file():
        raise FileNotFoundError(f"there is no {exporter}; correct the path in the add-on's preferences")
    # Blender as a Python module has no program of its own.
    blender = [bpy.app.binary_path, "--background", "--python-exit-code", "1", "--python"]
    command = [*(blender if bpy.app.binary_path else [sys.executable]), str(exporter)]
    command += ["--", str(blend), str(blend.with_suffix(".s72"))]
    if scene.export_on_save.collection:
        command += ["--collection", scene.export_on_save.collection.name]
    if scene.export_on_save.animate:
        command += ["--animate", str(scene.frame_start), str(scene.frame_end)]

    stop_export()
    log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
    running.append(Export(process, log))
    if bpy.app.background:
        # Timers do not run without a user interface.
        process.wait()
        poll_export()
    elif not bpy.app.timers.is_registered(poll_export):
        bpy.app.timers.register(poll_export, persistent=True)


def stop_export() -> None:
    """Ends an export that a newer save has made useless, and whose files the next would fight over."""
    while running:
        export = running.pop()
        export.process.kill()
        export.process.wait()
        export.log.close()


def poll_export() -> float | None:
    """Returns how long Blender should wait before it asks again, if the export has not ended."""
    for export in running:
        status = export.process.poll()
        if status is None:
            return POLL_SECONDS
        if status != 0:
            export.log.seek(0)
            lines = export.log.read().decode(errors="replace").splitlines()
            report([line for line in lines if line.strip()][-LINES_OF_ERROR:])
    stop_export()
    return None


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
        if exporter:
            start_s72_export(Path(saved), Path(bpy.path.abspath(exporter)), scene)
        else:
            export_gltf(Path(saved), scene.export_on_save)
    except (OSError, RuntimeError) as error:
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
    stop_export()
    del bpy.types.Scene.export_on_save
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
