//! The two descriptor-set layouts that `bindings.wgsl` declares, and what fills their unused slots.

use crate::error::Result;
use crate::gpu::{Buffer, Commands, DEPTH_FORMAT, Gpu, Image, ImageShape, Memory, Owned, Usage, lock};
use ash::vk::{self, DescriptorType as Kind};
use s72_shaders::{FRAME_IMAGES, MATERIAL_MAPS};
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex};

pub const FRAME_SAMPLERS: [Sampling; 2] = [Sampling::Shadow, Sampling::Trilinear];
const _: () = assert!(FRAME_SAMPLERS.len() + MATERIAL_MAPS <= 16, "Metal allows a shader 16 samplers");
/// Without anisotropy the level follows a pixel's longer side, which blurs anything seen at a slant.
const ISOTROPIC_LOD_BIAS: f32 = -1.0;

pub const BOTH_STAGES: vk::ShaderStageFlags =
    vk::ShaderStageFlags::from_raw(vk::ShaderStageFlags::VERTEX.as_raw() | vk::ShaderStageFlags::FRAGMENT.as_raw());

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sampling {
    Shadow,
    Trilinear,
    Material { wrap: [s72_pak::Wrap; 2], nearest: bool },
}

#[derive(Clone, Copy, Debug)]
pub enum Set {
    Frame = 0,
    Material = 1,
}

impl Set {
    /// How many bindings of each kind the set has, in their order.
    fn counts(self) -> [(Kind, usize); 3] {
        let [samplers, images] =
            if let Self::Frame = self { [FRAME_SAMPLERS.len(), FRAME_IMAGES] } else { [MATERIAL_MAPS; 2] };
        [(Kind::UNIFORM_BUFFER, 1), (Kind::SAMPLER, samplers), (Kind::SAMPLED_IMAGE, images)]
    }
}

pub struct Bindings {
    pub pipeline_layout: Owned<vk::PipelineLayout>,
    set_layouts: [Owned<vk::DescriptorSetLayout>; 2],
    samplers: Mutex<HashMap<Sampling, Owned<vk::Sampler>>>,
    /// The blank images are never read, but Vulkan wants every binding filled that a shader might read.
    pub blank: Image,
    pub blank_cube: Image,
    pub blank_cube_array: Image,
    pub blank_depth: Image,
    pub gpu: Arc<Gpu>,
}

impl Bindings {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        let set_layout = |set: Set, name: &str| {
            let kinds = set.counts().into_iter().flat_map(|(kind, count)| std::iter::repeat_n(kind, count));
            let binding = |(index, kind): (u32, Kind)| {
                let stages = match (set, index as usize) {
                    (Set::Frame, 0) => BOTH_STAGES,
                    (Set::Frame, joints) if joints == 1 + FRAME_SAMPLERS.len() => vk::ShaderStageFlags::VERTEX,
                    _ => vk::ShaderStageFlags::FRAGMENT,
                };
                vk::DescriptorSetLayoutBinding::default()
                    .binding(index)
                    .descriptor_type(kind)
                    .descriptor_count(1)
                    .stage_flags(stages)
            };
            let bindings: Vec<_> = (0..).zip(kinds).map(binding).collect();
            // SAFETY: a device that allows fewer of these is never opened.
            unsafe { Owned::new(gpu, name, &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings)) }
        };
        let set_layouts = [set_layout(Set::Frame, "frame")?, set_layout(Set::Material, "material")?];
        let handles = set_layouts.each_ref().map(|layout| **layout);
        let sizes = [
            (vk::ShaderStageFlags::VERTEX, size_of::<s72_shaders::Pass>()),
            (vk::ShaderStageFlags::FRAGMENT, size_of::<s72_shaders::PassView>()),
        ];
        let push = sizes.map(|(stage_flags, size)| vk::PushConstantRange { stage_flags, offset: 0, size: size as u32 });
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&handles).push_constant_ranges(&push);
        // SAFETY: the push constants are within the 128 bytes that every device has.
        let pipeline_layout = unsafe { Owned::new(gpu, "all pipelines", &info)? };

        let image = |format, faces, is_cube_array| {
            let shape = ImageShape { faces, is_cube_array, ..ImageShape::plain(format, 1, 1) };
            Image::new(gpu, "blank", shape, vk::ImageUsageFlags::SAMPLED, Memory::Device)
        };
        let color = vk::Format::R8G8B8A8_UNORM;
        let (blank, blank_cube, blank_depth) =
            (image(color, 1, false)?, image(color, 6, false)?, image(DEPTH_FORMAT, 1, false)?);
        // A device without such arrays refuses a pak that has reflection cubes, and then no shader reads this.
        let blank_cube_array = image(color, 6, gpu.features.image_cube_array == vk::TRUE)?;
        let barriers = [&blank, &blank_cube, &blank_cube_array, &blank_depth]
            .map(|blank| Usage::NOTHING.then(Usage::SAMPLED, blank));
        Commands::run(gpu, "ready blank images", |commands| commands.image_barriers(&barriers))?;
        let (samplers, gpu) = (Mutex::default(), gpu.clone());
        Ok(Self { pipeline_layout, set_layouts, samplers, blank, blank_cube, blank_cube_array, blank_depth, gpu })
    }

    /// Makes a set for each name. They live as long as their pool.
    pub fn allocate(&self, set: Set, names: &[&str]) -> Result<(Owned<vk::DescriptorPool>, Vec<vk::DescriptorSet>)> {
        let count = names.len().max(1);
        let sizes =
            set.counts().map(|(ty, each)| vk::DescriptorPoolSize { ty, descriptor_count: (each * count) as u32 });
        let layouts = vec![*self.set_layouts[set as usize]; count];
        let pool = vk::DescriptorPoolCreateInfo::default().max_sets(count as u32).pool_sizes(&sizes);
        // SAFETY: the pool is new, and sized for exactly these sets.
        unsafe {
            let pool = Owned::new(&self.gpu, format_args!("{set:?} sets"), &pool)?;
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(*pool).set_layouts(&layouts);
            let sets = self.gpu.device.allocate_descriptor_sets(&info)?;
            sets.iter().zip(names).for_each(|(&set, name)| self.gpu.set_name(set, name));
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
        samplers: &[Sampling],
        images: &[&Image],
    ) -> Result<()> {
        let buffer =
            [vk::DescriptorBufferInfo { buffer: *uniforms.handle, offset, range: size_of::<Uniforms>() as u64 }];
        let (info, mut infos) = (vk::DescriptorImageInfo::default(), Vec::new());
        for &sampling in samplers {
            infos.push((Kind::SAMPLER, [info.sampler(self.sampler(sampling)?)]));
        }
        let info = info.image_layout(Usage::SAMPLED.layout);
        infos.extend(images.iter().map(|image| (Kind::SAMPLED_IMAGE, [info.image_view(*image.view)])));
        let write =
            |binding, kind| vk::WriteDescriptorSet::default().dst_set(set).dst_binding(binding).descriptor_type(kind);
        let mut writes = vec![write(0, Kind::UNIFORM_BUFFER).buffer_info(&buffer)];
        writes.extend((1..).zip(&infos).map(|(binding, (kind, info))| write(binding, *kind).image_info(info)));
        // SAFETY: as the caller vouches.
        unsafe { self.gpu.device.update_descriptor_sets(&writes, &[]) };
        Ok(())
    }

    fn sampler(&self, sampling: Sampling) -> Result<vk::Sampler> {
        let mut samplers = lock(&self.samplers);
        if let Entry::Vacant(entry) = samplers.entry(sampling) {
            // SAFETY: the wrap modes are core ones, and anisotropy is asked for only where it is on.
            entry.insert(unsafe { Owned::new(&self.gpu, format_args!("{sampling:?}"), &self.sampler_info(sampling))? });
        }
        Ok(*samplers[&sampling])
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
