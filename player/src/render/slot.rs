//! What one frame in flight owns: its commands, the data written for it, and a hold on its scene.

use super::lights::Lighting;
use super::timing::PassTimes;
use crate::error::Result;
use crate::gpu::{Buffer, Commands, Gpu, Image, ImageShape, Memory, Owned, Timestamps, Usage};
use crate::scene::{Bindings, FRAME_SAMPLERS, GpuScene, Set};
use ash::vk::{self, BufferUsageFlags, Format};
use s72_pak::{Environment, Transform};
use s72_shaders::{FRAME_IMAGES, Frame, FrameUniforms, SMALL_TABLE_TEXELS, TABLE_WIDTH};
use std::sync::Arc;

/// The place of a still's sum among the frame's images.
const SAMPLE_SUM: usize = 8;

pub struct Slot {
    pub commands: Commands,
    pub timer: Timestamps<3>,
    /// The frame's set, and a second for resolving a still, which differs only in having the newer sum.
    pub sets: Vec<vk::DescriptorSet>,
    pub moving_instances: Buffer,
    uniforms: Buffer,
    lights: Table,
    froxels: Table,
    joints: Table,
    _pool: Owned<vk::DescriptorPool>,
    held: Option<(Arc<GpuScene>, Option<Arc<Image>>)>,
}

/// All that the CPU sends to a frame's shaders.
pub struct FrameData {
    pub uniforms: Frame,
    pub lighting: Lighting,
    pub moving_instances: Vec<Transform>,
    pub joints: Vec<Transform>,
}

impl Slot {
    pub fn new(bindings: &Bindings, times_passes: bool) -> Result<Self> {
        let (gpu, size) = (&bindings.gpu, size_of::<FrameUniforms>() as u64);
        let (pool, sets) = bindings.allocate(Set::Frame, &["frame", "resolve still"])?;
        let table = |name, format, read_as| Table { name, format, read_as, storage: None };
        Ok(Self {
            commands: Commands::new(gpu, "frame")?,
            timer: Timestamps::new(gpu, times_passes)?,
            sets,
            moving_instances: instance_buffer(gpu, 0)?,
            uniforms: Buffer::new(gpu, "frame", size, BufferUsageFlags::UNIFORM_BUFFER, Memory::HostWritten)?,
            lights: table("light table", Format::R32G32B32A32_SFLOAT, Usage::SAMPLED),
            froxels: table("froxel table", Format::R32_UINT, Usage::SAMPLED),
            joints: table("joint table", Format::R32G32B32A32_SFLOAT, Usage::SAMPLED_BY_VERTICES),
            _pool: pool,
            held: None,
        })
    }

    /// Waits for the slot's last frame, lets go of the scene that it drew, and returns its times if they were taken.
    pub fn wait(&mut self) -> Result<Option<PassTimes>> {
        let was_submitted = self.commands.in_flight;
        self.commands.wait()?;
        self.held = None;
        let times = if was_submitted { self.timer.read(&self.commands.gpu)? } else { None };
        Ok(times.map(|[shadow_maps, depth_prepass, shading]| PassTimes { shadow_maps, depth_prepass, shading }))
    }

    pub fn holds(&self, scene: &Arc<GpuScene>) -> bool {
        self.held.as_ref().is_some_and(|(held, _)| Arc::ptr_eq(held, scene))
    }

    /// Starts recording a frame, with its data on the way to the shaders.
    ///
    /// A sample of a still has the `sums` before and after it, which must last for as long as the frame is in flight.
    pub fn begin(
        &mut self,
        bindings: &Bindings,
        scene: &Arc<GpuScene>,
        data: &FrameData,
        atlas: Option<Arc<Image>>,
        sums: Option<[&Image; 2]>,
    ) -> Result<()> {
        self.commands.begin()?;
        let moving: &[u8] = bytemuck::cast_slice(&data.moving_instances);
        if self.moving_instances.size < moving.len() as u64 {
            self.moving_instances = instance_buffer(&bindings.gpu, moving.len())?;
        }
        let (commands, Bindings { blank, blank_cube, blank_cube_array, blank_depth, .. }) = (&self.commands, bindings);
        let joints: &[[f32; 4]] = bytemuck::cast_slice(&data.joints);
        let environment = scene.tables.environments.first();
        let texture =
            |pick: fn(&Environment) -> u32| environment.map(|it| &*scene.resident.textures[pick(it) as usize]);
        // `bindings.wgsl` declares them in this order.
        let mut images: [&Image; FRAME_IMAGES] = [
            if joints.is_empty() { blank } else { self.joints.send(commands, joints)? },
            self.lights.send(commands, &data.lighting.table)?,
            self.froxels.send(commands, &data.lighting.froxels.table)?,
            atlas.as_deref().unwrap_or(blank_depth),
            texture(|environment| environment.radiance).unwrap_or(blank_cube),
            texture(|environment| environment.specular).unwrap_or(blank_cube),
            texture(|environment| environment.irradiance).unwrap_or(blank_cube),
            texture(|environment| environment.split_sum).unwrap_or(blank),
            sums.map_or(blank, |[before, _]| before),
            scene.resident.baked.first().map_or(blank, |table| table),
            scene.resident.baked.get(1).map_or(blank_cube_array, |cubes| cubes),
        ];
        let small_table = &data.lighting.table[..data.lighting.table.len().min(SMALL_TABLE_TEXELS)];
        // SAFETY: `begin` waited for the slot's last frame, and `held` keeps the scene and the atlas for this one.
        unsafe {
            self.moving_instances.write(0, moving);
            self.uniforms.write(0, bytemuck::bytes_of(&data.uniforms));
            self.uniforms.write(size_of::<Frame>() as u64, bytemuck::cast_slice(small_table));
            bindings.write::<FrameUniforms>(self.sets[0], (&self.uniforms, 0), &FRAME_SAMPLERS, &images)?;
            if let Some([_, after]) = sums {
                images[SAMPLE_SUM] = after;
                bindings.write::<FrameUniforms>(self.sets[1], (&self.uniforms, 0), &FRAME_SAMPLERS, &images)?;
            }
        }
        self.timer.start(commands);
        self.held = Some((scene.clone(), atlas));
        Ok(())
    }
}

fn instance_buffer(gpu: &Arc<Gpu>, size: usize) -> Result<Buffer> {
    Buffer::new(gpu, "moving instances", size as u64, BufferUsageFlags::VERTEX_BUFFER, Memory::HostWritten)
}

/// A list that shaders read from a texture, which is made when it is first sent and grows as needed.
struct Table {
    name: &'static str,
    format: Format,
    read_as: Usage,
    /// The texture and its staging buffer.
    storage: Option<(Image, Buffer)>,
}

impl Table {
    /// `commands` has just begun, so the GPU is done with the table.
    fn send<Texel: bytemuck::Pod>(&mut self, commands: &Commands, texels: &[Texel]) -> Result<&Image> {
        let (gpu, rows) = (&commands.gpu, texels.len().div_ceil(TABLE_WIDTH as usize).max(1) as u32);
        self.storage.take_if(|(image, _)| image.shape.height < rows);
        let (image, staging) = match &mut self.storage {
            Some(storage) => storage,
            none => {
                let shape = ImageShape::plain(self.format, TABLE_WIDTH, rows.next_power_of_two());
                let size = u64::from(TABLE_WIDTH) * u64::from(shape.height) * size_of::<Texel>() as u64;
                let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
                let image = Image::new(gpu, self.name, shape, usage, Memory::Device)?;
                none.insert((image, Buffer::staging(gpu, self.name, size)?))
            }
        };
        // SAFETY: the GPU is done with both, both hold these rows, and the slot waits before it drops them.
        unsafe {
            staging.write(0, bytemuck::cast_slice(texels));
            commands.fill(image, self.read_as, staging, rows);
        }
        Ok(image)
    }
}
