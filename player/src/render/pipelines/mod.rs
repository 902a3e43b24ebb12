//! Builds each pipeline variant once, through a cache on disk, before any frame that binds it is recorded.
//!
//! It may use the settings, the targets' formats, and what culling and `lights` say of a scene.

mod cache;
mod variant;
pub mod vertex_input;
mod warm_up;

pub use variant::{Purpose, Variant, Variants};
pub use warm_up::WarmUp;

use super::Settings;
use super::targets::{COLOR_FORMAT, RADIANCE_FORMAT};
use crate::error::Result;
use crate::gpu::{DEPTH_FORMAT, Owned, lock};
use crate::scene::Bindings;
use ash::vk::{self, DynamicState as State};
use cache::PipelineCache;
use rayon::prelude::*;
use s72_pak::Topology;
use s72_shaders::{Shader, feature};
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, OnceLock};
use variant::when;

type Built = Arc<OnceLock<Result<Owned<vk::Pipeline>>>>;

pub struct Pipelines {
    built: Mutex<HashMap<Variant, Built>>,
    cache: PipelineCache,
    /// The settings that the player started with. Those that keys change reach a pipeline through its variant.
    settings: Settings,
    bindings: Arc<Bindings>,
}

impl Pipelines {
    pub fn new(bindings: &Arc<Bindings>, settings: Settings) -> Result<Self> {
        let cache = PipelineCache::load(&bindings.gpu)?;
        Ok(Self { built: Mutex::default(), cache, settings, bindings: bindings.clone() })
    }

    /// A pipeline that [`Pipelines::build`] has been asked for.
    pub fn get(&self, variant: Variant) -> Result<vk::Pipeline> {
        let built = lock(&self.built);
        let pipeline = built.get(&variant).and_then(|built| built.get()).expect("a frame builds its pipelines first");
        pipeline.as_ref().map(|pipeline| **pipeline).map_err(Clone::clone)
    }

    /// Builds those that are missing, in parallel, and waits for any that another thread has begun.
    pub fn build(&self, variants: impl IntoIterator<Item = Variant>) -> Result<()> {
        let mut missing: BTreeSet<Variant> = BTreeSet::new();
        missing.extend(variants);
        missing
            .retain(|variant| lock(&self.built).get(variant).is_none_or(|built| !matches!(built.get(), Some(Ok(_)))));
        if missing.is_empty() {
            return Ok(());
        }
        missing.into_iter().rev().par_bridge().try_for_each(|variant| self.build_one(variant))
    }

    fn build_one(&self, variant: Variant) -> Result<()> {
        let built = lock(&self.built).entry(variant).or_default().clone();
        let result = built.get_or_init(|| self.create(variant)).as_ref().map(drop).map_err(Clone::clone);
        if result.is_err() {
            // A shortage of memory may pass, so the next frame that needs it tries again.
            lock(&self.built).retain(|_, kept| !Arc::ptr_eq(kept, &built));
        }
        result
    }

    pub fn save_cache(&self) {
        self.cache.save();
    }

    fn create(&self, variant: Variant) -> Result<Owned<vk::Pipeline>> {
        let _span = tracing::info_span!("pipeline", %variant).entered();
        let gpu = &self.bindings.gpu;
        let is_shadow = variant.purpose == Purpose::Shadow;
        let is_resolve = variant.purpose == Purpose::Resolve;
        let is_multisampled = !is_shadow
            && !is_resolve
            && !variant.has(feature::RADIANCE)
            && self.settings.samples != vk::SampleCountFlags::TYPE_1;
        let is_supersampled = self.settings.supersamples && variant.repays_supersampling();
        let features = variant.features
            | when(is_multisampled, feature::MULTISAMPLED)
            | when(is_supersampled, feature::SUPERSAMPLED);
        let entries = [0, 1].map(|half| vk::SpecializationMapEntry { constant_id: half, offset: 4 * half, size: 4 });
        let specialization =
            vk::SpecializationInfo::default().map_entries(&entries).data(bytemuck::bytes_of(&features));
        let module = |shader: &Shader| {
            let info = vk::ShaderModuleCreateInfo::default().code(shader.spirv(features));
            // SAFETY: naga validated the code when the shaders were built.
            unsafe { Owned::new(gpu, format_args!("{shader:?}"), &info) }
        };
        let modules = shaders(variant, is_supersampled).iter().map(module).collect::<Result<Vec<_>>>()?;
        let stages: Vec<_> = (modules.iter().zip([vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT]))
            .map(|(module, stage)| {
                vk::PipelineShaderStageCreateInfo::default()
                    .stage(stage)
                    .module(**module)
                    .name(c"main")
                    .specialization_info(&specialization)
            })
            .collect();

        let (bindings, attributes) = vertex_input::layout(variant);
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(match variant.topology {
            Topology::POINTS => vk::PrimitiveTopology::POINT_LIST,
            Topology::LINES => vk::PrimitiveTopology::LINE_LIST,
            _ => vk::PrimitiveTopology::TRIANGLE_LIST,
        });
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let mut rasterization =
            vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0).depth_bias_enable(is_shadow);
        // The bias can push a depth below 0, where it is undefined unless clamped. Clamping alone would stop the clipping.
        let mut clipping = vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default().depth_clip_enable(true);
        if is_shadow && gpu.clamps_clipped_depth {
            rasterization = rasterization.depth_clamp_enable(true).push_next(&mut clipping);
        }
        let samples = if is_multisampled { self.settings.samples } else { vk::SampleCountFlags::TYPE_1 };
        let multisample = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(samples);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(!is_resolve)
            .depth_write_enable(variant.purpose != Purpose::Sky && !variant.has(feature::BLEND))
            .depth_compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        let color_count = usize::from(!is_shadow);
        let blending = [blending(variant)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blending[..color_count]);
        let dynamic = [State::VIEWPORT, State::SCISSOR, State::CULL_MODE, State::FRONT_FACE, State::DEPTH_BIAS];
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic);
        let color_formats = [if variant.has(feature::RADIANCE) { RADIANCE_FORMAT } else { COLOR_FORMAT }];
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&color_formats[..color_count])
            .depth_attachment_format(if is_resolve { vk::Format::UNDEFINED } else { DEPTH_FORMAT });

        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(*self.bindings.pipeline_layout)
            .push_next(&mut rendering);
        // SAFETY: all that `info` points to outlives the call, and the layout is the shaders' own.
        unsafe {
            let pipelines =
                gpu.device.create_graphics_pipelines(*self.cache.handle, &[info], None).map_err(|(_, error)| error)?;
            Ok(Owned::adopt(gpu, variant, pipelines[0]))
        }
    }
}

/// The vertex shader, and the fragment shader if there is one.
fn shaders(variant: Variant, is_supersampled: bool) -> Vec<Shader> {
    let [surface, depth] = match variant.has(feature::SKIN) {
        true => [Shader::SkinnedSurfaceVertex, Shader::SkinnedDepthVertex],
        false => [Shader::SurfaceVertex, Shader::DepthVertex],
    };
    match variant.purpose {
        Purpose::Surface if is_supersampled => vec![surface, Shader::SupersampledFragment],
        Purpose::Surface => vec![surface, Shader::SurfaceFragment],
        Purpose::Shadow | Purpose::DepthPrepass if !variant.reads_surface() => vec![depth],
        Purpose::Shadow | Purpose::DepthPrepass | Purpose::SolidTexels => vec![surface, Shader::CutoutFragment],
        Purpose::Impostor => vec![Shader::ImpostorVertex, Shader::ImpostorFragment],
        Purpose::ClusterColors => vec![surface, Shader::ClusterFragment],
        Purpose::Sky => vec![Shader::SkyVertex, Shader::SkyFragment],
        Purpose::Outline => vec![Shader::OutlineVertex, Shader::OutlineFragment],
        Purpose::Resolve => vec![Shader::ScreenVertex, Shader::ResolveFragment],
    }
}

fn blending(variant: Variant) -> vk::PipelineColorBlendAttachmentState {
    let is_depth_only = matches!(variant.purpose, Purpose::DepthPrepass | Purpose::SolidTexels);
    let written = if is_depth_only { vk::ColorComponentFlags::empty() } else { vk::ColorComponentFlags::RGBA };
    vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(written)
        .blend_enable(variant.has(feature::BLEND))
        .src_color_blend_factor(vk::BlendFactor::SRC_ALPHA)
        .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        .dst_alpha_blend_factor(vk::BlendFactor::ONE)
}
