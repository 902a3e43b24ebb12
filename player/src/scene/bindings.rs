//! The two descriptor-set layouts that `bindings.wgsl` declares, and what fills their unused slots.

use crate::error::Result;
use crate::gpu::{Buffer, Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Owned, Usage, lock};
use ash::vk::{self, DescriptorType as Kind};
use s72_shaders::MATERIAL_IMAGES;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex};

/// Both sets are a uniform buffer, then images, then samplers. A frame's last image is read by vertices, and so does
/// not count toward the fragments' limit.
const FRAME_IMAGES: usize = 8;
const FRAME_SAMPLERS: usize = 3;
/// Without anisotropy the level follows a pixel's longer side, which blurs anything seen at a slant.
const ISOTROPIC_LOD_BIAS: f32 = -1.0;

pub const BOTH_STAGES: vk::ShaderStageFlags =
    vk::ShaderStageFlags::from_raw(vk::ShaderStageFlags::VERTEX.as_raw() | vk::ShaderStageFlags::FRAGMENT.as_raw());

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sampling {
    Shadow,
    Trilinear,
    Bilinear,
    Material { wrap: [s72_pak::Wrap; 2], nearest: bool },
}

#[derive(Clone, Copy)]
pub enum Set {
    Frame = 0,
    Material = 1,
}

impl Set {
    fn counts(self) -> [(Kind, usize); 3] {
        let [images, samplers] =
            if let Self::Frame = self { [FRAME_IMAGES, FRAME_SAMPLERS] } else { [MATERIAL_IMAGES; 2] };
        [(Kind::UNIFORM_BUFFER, 1), (Kind::SAMPLED_IMAGE, images), (Kind::SAMPLER, samplers)]
    }
}

pub struct Bindings {
    pub pipeline_layout: Owned<vk::PipelineLayout>,
    set_layouts: [Owned<vk::DescriptorSetLayout>; 2],
    samplers: Mutex<HashMap<Sampling, Owned<vk::Sampler>>>,
    /// Never read, but Vulkan wants every binding filled that a shader might read.
    pub blank: Image,
    pub blank_cube: Image,
    pub blank_depth: Image,
    pub gpu: Arc<Gpu>,
}

impl Bindings {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        let set_layout = |set: Set| {
            let kinds = set.counts().into_iter().flat_map(|(kind, count)| std::iter::repeat_n(kind, count));
            let binding = |(index, kind): (u32, Kind)| {
                let stages = match (set, index as usize) {
                    (Set::Frame, 0) => BOTH_STAGES,
                    (Set::Frame, FRAME_IMAGES) => vk::ShaderStageFlags::VERTEX,
                    _ => vk::ShaderStageFlags::FRAGMENT,
                };
                vk::DescriptorSetLayoutBinding::default()
                    .binding(index)
                    .descriptor_type(kind)
                    .descriptor_count(1)
                    .stage_flags(stages)
            };
            let bindings: Vec<_> = (0..).zip(kinds).map(binding).collect();
            // SAFETY: the counts are within Vulkan's least limits.
            unsafe { Owned::new(gpu, &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings)) }
        };
        let set_layouts = [set_layout(Set::Frame)?, set_layout(Set::Material)?];
        let handles = set_layouts.each_ref().map(|layout| **layout);
        let sizes = [
            (vk::ShaderStageFlags::VERTEX, size_of::<s72_shaders::Pass>()),
            (vk::ShaderStageFlags::FRAGMENT, size_of::<s72_shaders::PassView>()),
        ];
        let push = sizes.map(|(stage_flags, size)| vk::PushConstantRange { stage_flags, offset: 0, size: size as u32 });
        // SAFETY: the push constants are within the 128 bytes that every device has.
        let pipeline_layout = unsafe {
            Owned::new(gpu, &vk::PipelineLayoutCreateInfo::default().set_layouts(&handles).push_constant_ranges(&push))?
        };

        let image = |format, faces| {
            Image::new(
                gpu,
                ImageShape { faces, ..ImageShape::plain(format, 1, 1) },
                vk::ImageUsageFlags::SAMPLED,
                Memory::Device,
            )
        };
        let blanks =
            [image(vk::Format::R8G8B8A8_UNORM, 1)?, image(vk::Format::R8G8B8A8_UNORM, 6)?, image(DEPTH_FORMAT, 1)?];
        Commands::run(gpu, |commands| {
            commands.image_barriers(&blanks.each_ref().map(|blank| Usage::NOTHING.then(Usage::SAMPLED, blank)))
        })?;
        let [blank, blank_cube, blank_depth] = blanks;
        Ok(Self {
            pipeline_layout,
            set_layouts,
            samplers: Mutex::default(),
            blank,
            blank_cube,
            blank_depth,
            gpu: gpu.clone(),
        })
    }

    /// `count` sets, which live as long as their pool.
    pub fn allocate(&self, set: Set, count: usize) -> Result<(Owned<vk::DescriptorPool>, Vec<vk::DescriptorSet>)> {
        let count = count.max(1);
        let sizes =
            set.counts().map(|(ty, each)| vk::DescriptorPoolSize { ty, descriptor_count: (each * count) as u32 });
        let layouts = vec![*self.set_layouts[set as usize]; count];
        // SAFETY: the pool is new, and sized for exactly these sets.
        unsafe {
            let pool = Owned::new(
                &self.gpu,
                &vk::DescriptorPoolCreateInfo::default().max_sets(count as u32).pool_sizes(&sizes),
            )?;
            let sets = self.gpu.device.allocate_descriptor_sets(
                &vk::DescriptorSetAllocateInfo::default().descriptor_pool(*pool).set_layouts(&layouts),
            )?;
            Ok((pool, sets))
        }
    }

    /// Fills a set. Its uniforms are a `Uniforms` at an offset into a buffer.
    ///
    /// # Safety
    /// No frame in flight uses the set, and the resources outlive those that will.
    pub unsafe fn write<Uniforms>(
        &self,
        set: vk::DescriptorSet,
        (uniforms, offset): (&Buffer, u64),
        images: &[&Image],
        samplers: &[Sampling],
    ) -> Result<()> {
        let buffer =
            [vk::DescriptorBufferInfo { buffer: *uniforms.handle, offset, range: size_of::<Uniforms>() as u64 }];
        let image = |image: &Image| {
            vk::DescriptorImageInfo::default().image_view(*image.view).image_layout(Usage::SAMPLED.layout)
        };
        let mut infos: Vec<_> = images.iter().map(|each| (Kind::SAMPLED_IMAGE, [image(each)])).collect();
        for &sampling in samplers {
            infos.push((Kind::SAMPLER, [vk::DescriptorImageInfo::default().sampler(self.sampler(sampling)?)]));
        }
        let write =
            |binding, kind| vk::WriteDescriptorSet::default().dst_set(set).dst_binding(binding).descriptor_type(kind);
        let mut writes = vec![write(0, Kind::UNIFORM_BUFFER).buffer_info(&buffer)];
        writes.extend((1..).zip(&infos).map(|(binding, (kind, info))| write(binding, *kind).image_info(info)));
        // SAFETY: as the caller vouches.
        unsafe { self.gpu.device.update_descriptor_sets(&writes, &[]) };
        Ok(())
    }

    fn sampler(&self, sampling: Sampling) -> Result<vk::Sampler> {
        Ok(match lock(&self.samplers).entry(sampling) {
            Entry::Occupied(entry) => **entry.get(),
            // SAFETY: the wrap modes are core ones, and anisotropy is asked for only where it is on.
            Entry::Vacant(entry) => **entry.insert(unsafe { Owned::new(&self.gpu, &self.sampler_info(sampling))? }),
        })
    }

    fn sampler_info(&self, sampling: Sampling) -> vk::SamplerCreateInfo<'static> {
        let has_anisotropy = self.gpu.features.sampler_anisotropy == vk::TRUE;
        let clamped = vk::SamplerAddressMode::CLAMP_TO_EDGE;
        let bilinear = vk::SamplerCreateInfo::default()
            .mag_filter(vk::Filter::LINEAR)
            .min_filter(vk::Filter::LINEAR)
            .address_mode_u(clamped)
            .address_mode_v(clamped)
            .max_lod(vk::LOD_CLAMP_NONE);
        let trilinear = bilinear.mipmap_mode(vk::SamplerMipmapMode::LINEAR);
        match sampling {
            Sampling::Shadow => bilinear.compare_enable(true).compare_op(vk::CompareOp::GREATER_OR_EQUAL).max_lod(0.0),
            Sampling::Bilinear => bilinear,
            Sampling::Trilinear => trilinear,
            Sampling::Material { wrap: [u, v], nearest } => trilinear
                .mag_filter(if nearest { vk::Filter::NEAREST } else { vk::Filter::LINEAR })
                .address_mode_u(vk::SamplerAddressMode::from_raw(u.0 as i32))
                .address_mode_v(vk::SamplerAddressMode::from_raw(v.0 as i32))
                .mip_lod_bias(if has_anisotropy || !self.gpu.biases_mip_levels { 0.0 } else { ISOTROPIC_LOD_BIAS })
                .anisotropy_enable(has_anisotropy && !nearest)
                .max_anisotropy(self.gpu.properties.limits.max_sampler_anisotropy.min(16.0)),
        }
    }
}
