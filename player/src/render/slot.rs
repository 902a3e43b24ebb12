//! What one frame in flight owns: its commands, the data written for it, and a hold on its scene.

use super::lights::Lighting;
use super::timing::{PassTimer, PassTimes};
use crate::error::Result;
use crate::gpu::{Buffer, Commands, Gpu, Image, ImageShape, Memory, Owned, Usage, color_layer};
use crate::scene::{Bindings, GpuScene, Sampling, Set};
use ash::vk;
use s72_pak::{Environment, Transform};
use s72_shaders::{Frame, FrameUniforms, SMALL_TABLE_TEXELS, TABLE_WIDTH};
use std::sync::Arc;

pub struct Slot {
    pub commands: Commands,
    pub timer: PassTimer,
    pub set: vk::DescriptorSet,
    pub moving_instances: Buffer,
    uniforms: Buffer,
    lights: Table,
    clusters: Table,
    /// Made when a scene first has skins.
    joints: Option<Table>,
    _pool: Owned<vk::DescriptorPool>,
    held: Option<(Arc<GpuScene>, Option<Arc<Image>>)>,
}

/// All that a frame's shaders read besides the scene.
pub struct FrameData<'a> {
    pub uniforms: Frame,
    pub lighting: &'a Lighting,
    pub moving_instances: &'a [Transform],
    pub joints: &'a [Transform],
    pub atlas: Option<Arc<Image>>,
    /// For a sample of a still. The renderer keeps it for as long as any frame is in flight.
    pub earlier_sum: Option<&'a Image>,
}

impl Slot {
    pub fn new(bindings: &Bindings, times_passes: bool) -> Result<Self> {
        let gpu = &bindings.gpu;
        let (pool, sets) = bindings.allocate(Set::Frame, 1)?;
        Ok(Self {
            commands: Commands::new(gpu)?,
            timer: PassTimer::new(gpu, times_passes)?,
            set: sets[0],
            moving_instances: instance_buffer(gpu, 0)?,
            uniforms: Buffer::new(
                gpu,
                size_of::<FrameUniforms>() as u64,
                vk::BufferUsageFlags::UNIFORM_BUFFER,
                Memory::HostWritten,
            )?,
            lights: Table::new(gpu, vk::Format::R32G32B32A32_SFLOAT, 16, 1, Usage::SAMPLED)?,
            clusters: Table::new(gpu, vk::Format::R32_UINT, 4, 1, Usage::SAMPLED)?,
            joints: None,
            _pool: pool,
            held: None,
        })
    }

    /// Waits for the slot's last frame, lets go of the scene that it drew, and returns its times if they were taken.
    pub fn wait(&mut self) -> Result<Option<PassTimes>> {
        self.commands.wait()?;
        self.held = None;
        self.timer.take()
    }

    pub fn submit(&mut self) -> Result<()> {
        self.commands.submit()?;
        self.timer.note_submission();
        Ok(())
    }

    pub fn holds(&self, scene: &Arc<GpuScene>) -> bool {
        self.held.as_ref().is_some_and(|(held, _)| Arc::ptr_eq(held, scene))
    }

    /// Starts recording a frame, with its data on the way to the shaders.
    pub fn begin(&mut self, bindings: &Bindings, scene: &Arc<GpuScene>, data: FrameData) -> Result<()> {
        self.commands.begin()?;
        self.lights.send(&self.commands, bytemuck::cast_slice(&data.lighting.table))?;
        self.clusters.send(&self.commands, bytemuck::cast_slice(&data.lighting.clusters.table))?;
        if !data.joints.is_empty() {
            let table = match &mut self.joints {
                Some(table) => table,
                none => none.insert(Table::new(
                    &bindings.gpu,
                    vk::Format::R32G32B32A32_SFLOAT,
                    16,
                    1,
                    Usage::SAMPLED_BY_VERTICES,
                )?),
            };
            table.send(&self.commands, bytemuck::cast_slice(data.joints))?;
        }
        let moving: &[u8] = bytemuck::cast_slice(data.moving_instances);
        if self.moving_instances.size < moving.len() as u64 {
            self.moving_instances = instance_buffer(&bindings.gpu, moving.len())?;
        }

        let small_table = &data.lighting.table[..data.lighting.table.len().min(SMALL_TABLE_TEXELS)];

        let of_environment = |blank, pick: fn(&Environment) -> u32| -> &Image {
            scene
                .tables
                .environments
                .first()
                .map_or(blank, |environment| &scene.resident.textures[pick(environment) as usize])
        };
        let images = [
            &self.lights.image,
            &self.clusters.image,
            data.atlas.as_deref().unwrap_or(&bindings.blank_depth),
            of_environment(&bindings.blank_cube, |environment| environment.radiance),
            of_environment(&bindings.blank_cube, |environment| environment.specular),
            of_environment(&bindings.blank_cube, |environment| environment.irradiance),
            data.earlier_sum.unwrap_or_else(|| of_environment(&bindings.blank, |environment| environment.split_sum)),
            self.joints.as_ref().map_or(&bindings.blank, |table| &table.image),
        ];
        // SAFETY: `begin` waited for the slot's last frame, and `held` keeps the scene and the atlas for this one.
        unsafe {
            self.moving_instances.write(0, moving);
            self.uniforms.write(0, bytemuck::bytes_of(&data.uniforms));
            self.uniforms.write(size_of::<Frame>() as u64, bytemuck::cast_slice(small_table));
            bindings.write::<FrameUniforms>(
                self.set,
                (&self.uniforms, 0),
                &images,
                &[Sampling::Shadow, Sampling::Trilinear, Sampling::Bilinear],
            )?;
        }
        self.timer.start(&self.commands);
        self.held = Some((scene.clone(), data.atlas));
        Ok(())
    }
}

fn instance_buffer(gpu: &Arc<Gpu>, size: usize) -> Result<Buffer> {
    Buffer::new(gpu, size as u64, vk::BufferUsageFlags::VERTEX_BUFFER, Memory::HostWritten)
}

/// A list that shaders read from a texture, which grows as needed.
struct Table {
    image: Image,
    staging: Buffer,
    texel_bytes: u32,
    read_as: Usage,
}

impl Table {
    fn new(gpu: &Arc<Gpu>, format: vk::Format, texel_bytes: u32, rows: u32, read_as: Usage) -> Result<Self> {
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
        let size = u64::from(TABLE_WIDTH * texel_bytes) * u64::from(rows);
        Ok(Self {
            image: Image::new(gpu, ImageShape::plain(format, TABLE_WIDTH, rows), usage, Memory::Device)?,
            staging: Buffer::new(gpu, size, vk::BufferUsageFlags::TRANSFER_SRC, Memory::Host)?,
            texel_bytes,
            read_as,
        })
    }

    /// `commands` has just begun, so the GPU is done with the table.
    fn send(&mut self, commands: &Commands, bytes: &[u8]) -> Result<()> {
        let rows = bytes.len().div_ceil((TABLE_WIDTH * self.texel_bytes) as usize).max(1) as u32;
        if rows > self.image.shape.height {
            *self = Self::new(
                &commands.gpu,
                self.image.shape.format,
                self.texel_bytes,
                rows.next_power_of_two(),
                self.read_as,
            )?;
        }
        let extent = vk::Extent3D { width: TABLE_WIDTH, height: rows, depth: 1 };
        let region = vk::BufferImageCopy::default().image_subresource(color_layer(0, 0)).image_extent(extent);
        commands.image_barriers(&[self.read_as.discarded().then(Usage::COPY_TARGET, &self.image)]);
        // SAFETY: the GPU is done with both, and both hold these rows.
        unsafe {
            self.staging.write(0, bytes);
            commands.gpu.device.cmd_copy_buffer_to_image(
                commands.buffer,
                *self.staging.handle,
                *self.image.handle,
                Usage::COPY_TARGET.layout,
                &[region],
            );
        }
        commands.image_barriers(&[Usage::COPY_TARGET.then(self.read_as, &self.image)]);
        Ok(())
    }
}
