//! Records draws inside a pass, changing only the state that differs from the last draw's.

use super::cull::{Detail, Draw};
use super::impostors::Impostor;
use super::pipelines::{Pipelines, Purpose, Variant, vertex_input};
use super::slot::Slot;
use crate::error::Result;
use crate::gpu::{Buffer, Gpu};
use crate::scene::{BOTH_STAGES, Bindings, GpuScene, Set, View};
use ash::vk::{self, PipelineBindPoint};
use s72_pak::{Influence, Material, Run};
use s72_shaders::{Pass, PassView, PerDraw, feature};
use std::ffi::CStr;
use std::mem::offset_of;
use std::sync::Arc;

/// Pushes a shadow map's surfaces back by this many texels' worth of their slope, which covers a bilinear tap.
const SHADOW_SLOPE_BIAS: f32 = 1.0;

pub struct Recorder<'a> {
    gpu: &'a Gpu,
    device: &'a ash::Device,
    commands: vk::CommandBuffer,
    layout: vk::PipelineLayout,
    pipelines: &'a Pipelines,
    pub scene: &'a GpuScene,
    moving_instances: vk::Buffer,
    resolve_set: vk::DescriptorSet,
    time: f32,
    view_is_mirrored: bool,
    bound: Bound,
}

#[derive(Default)]
struct Bound {
    variant: Option<Variant>,
    material: Option<u32>,
    streams: Option<Streams>,
    skin: Option<usize>,
    is_moving: Option<bool>,
    faces: Option<(vk::CullModeFlags, bool)>,
    per_draw: Option<PerDraw>,
}

/// Where a draw's vertices and indices are.
#[derive(Clone, Copy, PartialEq)]
enum Streams {
    Mesh(u32),
    Page(u32),
}

fn handle(buffer: &Option<Arc<Buffer>>) -> vk::Buffer {
    *buffer.as_ref().expect("culling draws only what is resident").handle
}

/// Stores `new`, and says whether it differs from what was there.
fn changes<T: PartialEq + Copy>(bound: &mut Option<T>, new: T) -> bool {
    bound.replace(new) != Some(new)
}

impl<'a> Recorder<'a> {
    /// The slot has begun a frame of `scene`, and so holds all that the commands name.
    pub fn new(slot: &Slot, bindings: &'a Bindings, pipelines: &'a Pipelines, scene: &'a GpuScene, time: f32) -> Self {
        let recorder = Self {
            gpu: &bindings.gpu,
            device: &bindings.gpu.device,
            commands: slot.commands.buffer,
            layout: *bindings.pipeline_layout,
            pipelines,
            scene,
            moving_instances: *slot.moving_instances.handle,
            resolve_set: slot.sets[1],
            time,
            view_is_mirrored: false,
            bound: Bound::default(),
        };
        recorder.bind_set(Set::Frame, slot.sets[0]);
        recorder
    }

    pub fn look(&mut self, view: &View) {
        self.set_viewport(view.viewport);
        self.set_pass(view.clip_from_relative(), view.eye, 0.0);
        self.view_is_mirrored = view.is_mirrored();
    }

    fn set_viewport(&mut self, area: vk::Rect2D) {
        let vk::Rect2D { offset, extent } = area;
        let (width, height) = (extent.width as f32, extent.height as f32);
        let viewport =
            vk::Viewport { x: offset.x as f32, y: offset.y as f32, width, height, min_depth: 0.0, max_depth: 1.0 };
        // SAFETY: the rectangle is not empty, and lies within the attachments.
        unsafe {
            self.device.cmd_set_viewport(self.commands, 0, &[viewport]);
            self.device.cmd_set_scissor(self.commands, 0, &[area]);
        }
    }

    /// Looks through the view of a shadow map, of which only `area` is to be drawn.
    pub fn look_from_light(&mut self, view: &View, area: vk::Rect2D, max_bias: f32) {
        self.look(view);
        // SAFETY: the area lies within the view's own.
        unsafe { self.device.cmd_set_scissor(self.commands, 0, &[area]) };
        let most = if self.gpu.features.depth_bias_clamp == vk::TRUE { max_bias } else { 0.0 };
        // SAFETY: the clamp is zero unless the feature is on. Both are negative since depth is reversed.
        unsafe { self.device.cmd_set_depth_bias(self.commands, 0.0, -most, -SHADOW_SLOPE_BIAS) };
    }

    pub fn draw_meshes(&mut self, label: &CStr, draws: &[(Variant, Draw)]) -> Result<()> {
        let _label = draws.first().and_then(|_| self.gpu.label(self.commands, label));
        let tables = &self.scene.tables;
        for &(variant, ref draw) in draws {
            let batch = &tables.batches[draw.batch as usize];
            let mesh = &tables.meshes[batch.mesh as usize];
            let (shape, next_shape, morph) = mesh.shapes_at(&tables.floats, self.time);
            self.bind_pipeline(variant)?;
            if variant.reads_surface() && changes(&mut self.bound.material, batch.material) {
                self.bind_set(Set::Material, self.scene.materials.sets[batch.material as usize]);
            }
            self.bind_instances(batch.is_moving());
            let joints = tables.skin_of(draw.batch).map(|skin| self.bind_skin(skin)).unwrap_or_default();
            let (indices, cluster) = match draw.detail {
                Detail::Level(lod) => {
                    self.bind_streams(Streams::Mesh(batch.mesh), [shape, next_shape]);
                    (Some(tables.lods[mesh.lods.range()][lod as usize].indices), !(mesh.lods.first + lod))
                }
                Detail::Clusters { page, indices, first } => {
                    self.bind_streams(Streams::Page(page), [0; 2]);
                    (Some(indices), first)
                }
                Detail::Impostor(_) => (None, 0),
            };
            let sphere = if let Detail::Impostor(sphere) = draw.detail { sphere } else { Impostor::default() };
            let per_draw = PerDraw {
                morph,
                lod_error: if variant.has(feature::SHADOWS) { draw.error } else { 0.0 },
                first_joint: joints.first,
                sphere_center: sphere.center,
                sphere_radius: sphere.radius,
                joint_count: joints.count,
            };
            if changes(&mut self.bound.per_draw, per_draw) {
                self.push(vk::ShaderStageFlags::VERTEX, offset_of!(Pass, draw), &per_draw);
            }
            if variant.purpose == Purpose::ClusterColors {
                self.push(BOTH_STAGES, offset_of!(PassView, cluster), &cluster);
            }
            let Run { first, count } = draw.instances;
            let Some(indices) = indices else {
                self.set_faces(vk::CullModeFlags::NONE, false);
                // SAFETY: the vertices are the instances, and the reader checked their run against its buffer.
                unsafe { self.device.cmd_draw(self.commands, count, 1, first, 0) };
                continue;
            };

            let is_two_sided = tables.materials[batch.material as usize].flags & Material::TWO_SIDED != 0;
            let culled: &[_] = match (is_two_sided || variant.purpose == Purpose::Shadow, variant.has(feature::BLEND)) {
                (false, _) => &[vk::CullModeFlags::BACK],
                (true, false) => &[vk::CullModeFlags::NONE],
                // The far side of a see-through thing goes under its near side.
                (true, true) => &[vk::CullModeFlags::FRONT, vk::CullModeFlags::BACK],
            };
            for &mode in culled {
                self.set_faces(mode, draw.is_mirrored != self.view_is_mirrored);
                // SAFETY: the reader checked both runs against their buffers, and the upload checked every index.
                unsafe { self.device.cmd_draw_indexed(self.commands, indices.count, count, indices.first, 0, first) };
            }
        }
        Ok(())
    }

    pub fn draw_sky(&mut self, variant: Variant) -> Result<()> {
        self.draw_without_mesh(c"sky", variant, 3)
    }

    /// Turns the sum of a still's samples into its picture. Nothing else may be drawn after this.
    pub fn draw_resolve(&mut self, variant: Variant, extent: vk::Extent2D) -> Result<()> {
        self.set_viewport(extent.into());
        self.bind_set(Set::Frame, self.resolve_set);
        self.draw_without_mesh(c"mean and tone map", variant, 3)
    }

    /// Outlines the frustum of `culling` as `drawing` sees it, out to `reach` ahead.
    pub fn draw_outline(&mut self, drawing: &View, culling: &View, reach: f32) -> Result<()> {
        let clip = culling.clip_from_relative();
        let between = glam::Mat4::from_translation(culling.eye - drawing.eye);
        let far_depth = clip.project_point3(culling.unproject(glam::Vec2::ZERO, reach)).z;
        self.set_pass(drawing.clip_from_relative() * between * clip.inverse(), drawing.eye, far_depth);
        self.draw_without_mesh(c"frustum outline", Variant::OUTLINE, 24)
    }

    fn draw_without_mesh(&mut self, label: &CStr, variant: Variant, vertex_count: u32) -> Result<()> {
        let _label = self.gpu.label(self.commands, label);
        self.bind_pipeline(variant)?;
        self.set_faces(vk::CullModeFlags::NONE, false);
        // SAFETY: these pipelines read no vertex buffer.
        unsafe { self.device.cmd_draw(self.commands, vertex_count, 1, 0, 0) };
        Ok(())
    }

    fn bind_pipeline(&mut self, variant: Variant) -> Result<()> {
        if changes(&mut self.bound.variant, variant) {
            let pipeline = self.pipelines.get(variant)?;
            // SAFETY: pipelines live as long as the renderer, which waits for its frames.
            unsafe { self.device.cmd_bind_pipeline(self.commands, PipelineBindPoint::GRAPHICS, pipeline) };
        }
        Ok(())
    }

    fn bind_set(&self, which: Set, set: vk::DescriptorSet) {
        let point = PipelineBindPoint::GRAPHICS;
        // SAFETY: the set has that layout, and the slot holds it.
        unsafe { self.device.cmd_bind_descriptor_sets(self.commands, point, self.layout, which as u32, &[set], &[]) }
    }

    fn bind_instances(&mut self, is_moving: bool) {
        if changes(&mut self.bound.is_moving, is_moving) {
            let instances = if is_moving { self.moving_instances } else { handle(&self.scene.resident.instances) };
            // SAFETY: a batch of this kind exists, and so does its buffer.
            unsafe { self.device.cmd_bind_vertex_buffers(self.commands, vertex_input::INSTANCES, &[instances], &[0]) };
        }
    }

    /// Binds a skin's influences, and returns the joints of its skeleton.
    fn bind_skin(&mut self, index: usize) -> Run {
        let GpuScene { tables, resident, .. } = self.scene;
        let skin = &tables.skins[index];
        if changes(&mut self.bound.skin, index) {
            let set_size = u64::from(tables.meshes[skin.mesh as usize].vertex_count) * size_of::<Influence>() as u64;
            let (buffer, offsets) = (*resident.influences[index].handle, [0, u64::from(skin.set_count - 1) * set_size]);
            // SAFETY: the reader checked that the buffer holds that many sets.
            unsafe {
                self.device.cmd_bind_vertex_buffers(self.commands, vertex_input::INFLUENCES, &[buffer; 2], &offsets)
            };
        }
        tables.skeletons[skin.skeleton as usize].joints
    }

    fn bind_streams(&mut self, streams: Streams, shapes: [usize; 2]) {
        if changes(&mut self.bound.streams, streams) {
            let GpuScene { tables, resident, .. } = self.scene;
            let (mesh, buffer) = match streams {
                Streams::Mesh(mesh) => (tables.meshes[mesh as usize], handle(&resident.meshes[mesh as usize])),
                Streams::Page(page) => (tables.pages[page as usize].as_mesh(), handle(&resident.pages[page as usize])),
            };
            let offsets = vertex_input::stream_offsets(&mesh, shapes);
            let index_type = if mesh.index_size == 2 { vk::IndexType::UINT16 } else { vk::IndexType::UINT32 };
            // SAFETY: the buffer has the size of the mesh's layout.
            unsafe {
                self.device.cmd_bind_vertex_buffers(self.commands, vertex_input::POSITIONS, &[buffer; 5], &offsets);
                self.device.cmd_bind_index_buffer(self.commands, buffer, mesh.layout().indices, index_type);
            }
        }
    }

    fn set_faces(&mut self, culled: vk::CullModeFlags, is_mirrored: bool) {
        if changes(&mut self.bound.faces, (culled, is_mirrored)) {
            let front = if is_mirrored { vk::FrontFace::CLOCKWISE } else { vk::FrontFace::COUNTER_CLOCKWISE };
            // SAFETY: every pipeline has both as dynamic state.
            unsafe {
                self.device.cmd_set_cull_mode(self.commands, culled);
                self.device.cmd_set_front_face(self.commands, front);
            }
        }
    }

    fn set_pass(&mut self, clip_from_relative: glam::Mat4, eye: glam::Vec3, outline_far_depth: f32) {
        let draw = *self.bound.per_draw.insert(PerDraw::default());
        let (clip_from_relative, eye) = (clip_from_relative.to_cols_array_2d(), eye.into());
        self.push(BOTH_STAGES, 0, &PassView { clip_from_relative, eye, outline_far_depth, ..Default::default() });
        self.push(vk::ShaderStageFlags::VERTEX, offset_of!(Pass, draw), &draw);
    }

    fn push(&self, stages: vk::ShaderStageFlags, offset: usize, value: &impl bytemuck::Pod) {
        // SAFETY: callers pass a part of a `Pass`, with the stages whose ranges hold it.
        unsafe {
            self.device.cmd_push_constants(self.commands, self.layout, stages, offset as u32, bytemuck::bytes_of(value))
        }
    }
}
