//! How a mesh's streams reach the locations of `vertex.wgsl` and `skin.wgsl`.

use super::variant::{Purpose, Variant};
use ash::vk::{self, Format};
use s72_pak::{ExtraVertex, Influence, Mesh, SurfaceVertex, Transform};
use s72_shaders::feature::SKIN;
use std::mem::offset_of;

/// The binding of the instance transforms. A mesh's own streams follow it.
pub const INSTANCES: u32 = 0;
pub const POSITIONS: u32 = 1;
const NEXT_POSITIONS: u32 = 2;
const SURFACES: u32 = 3;
const NEXT_SURFACES: u32 = 4;
const EXTRAS: u32 = 5;
/// The binding of a skin's first set. Its last set follows, which may be the same.
pub const INFLUENCES: u32 = 6;

const STRIDES: [usize; 8] = [
    size_of::<Transform>(),
    12,
    12,
    size_of::<SurfaceVertex>(),
    size_of::<SurfaceVertex>(),
    size_of::<ExtraVertex>(),
    size_of::<Influence>(),
    size_of::<Influence>(),
];

/// Binding, format and offset of each location.
const ATTRIBUTES: [(u32, Format, usize); 15] = [
    (POSITIONS, Format::R32G32B32_SFLOAT, 0),
    (NEXT_POSITIONS, Format::R32G32B32_SFLOAT, 0),
    (INSTANCES, Format::R32G32B32A32_SFLOAT, 0),
    (INSTANCES, Format::R32G32B32A32_SFLOAT, 16),
    (INSTANCES, Format::R32G32B32A32_SFLOAT, 32),
    (SURFACES, Format::R16G16_SNORM, offset_of!(SurfaceVertex, normal)),
    (SURFACES, Format::R8G8B8A8_SNORM, offset_of!(SurfaceVertex, tangent)),
    (SURFACES, Format::R32G32_SFLOAT, offset_of!(SurfaceVertex, uv)),
    (NEXT_SURFACES, Format::R16G16_SNORM, offset_of!(SurfaceVertex, normal)),
    (EXTRAS, Format::R16G16B16A16_UNORM, offset_of!(ExtraVertex, color)),
    (EXTRAS, Format::R32G32_SFLOAT, offset_of!(ExtraVertex, uv)),
    (INFLUENCES, Format::R16G16B16A16_UINT, offset_of!(Influence, joints)),
    (INFLUENCES, Format::R16G16B16A16_UNORM, offset_of!(Influence, weights)),
    (INFLUENCES + 1, Format::R16G16B16A16_UINT, offset_of!(Influence, joints)),
    (INFLUENCES + 1, Format::R16G16B16A16_UNORM, offset_of!(Influence, weights)),
];

pub fn layout(variant: Variant) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
    let binding_count = match variant.purpose {
        Purpose::Sky | Purpose::Outline | Purpose::Resolve => 0,
        Purpose::Impostor => INSTANCES + 1,
        _ if variant.reads_surface() => EXTRAS + 1,
        _ => NEXT_POSITIONS + 1,
    };
    let is_read = |binding: u32| binding < binding_count || (binding >= INFLUENCES && variant.has(SKIN));
    let describe = |(binding, stride): (u32, usize)| {
        // An impostor is one vertex.
        let is_per_instance = binding == INSTANCES && variant.purpose != Purpose::Impostor;
        let input_rate = if is_per_instance { vk::VertexInputRate::INSTANCE } else { vk::VertexInputRate::VERTEX };
        vk::VertexInputBindingDescription { binding, stride: stride as u32, input_rate }
    };
    let bindings = (0..).zip(STRIDES).filter(|&(binding, _)| is_read(binding)).map(describe);
    let attributes = (0..).zip(ATTRIBUTES).map(|(location, (binding, format, offset))| {
        vk::VertexInputAttributeDescription { location, binding, format, offset: offset as u32 }
    });
    (bindings.collect(), attributes.filter(|attribute| is_read(attribute.binding)).collect())
}

/// Offsets in the mesh's buffer of the bindings after [`INSTANCES`], for blending two of its shapes.
///
/// A stream that the mesh lacks is never read, and is bound to one that it has.
pub fn stream_offsets(mesh: &Mesh, shapes: [usize; 2]) -> [u64; 5] {
    let layout = mesh.layout();
    let of_shapes = |start: u64, binding: u32| {
        shapes.map(|shape| start + (shape * STRIDES[binding as usize]) as u64 * u64::from(mesh.vertex_count))
    };
    let ([positions, next_positions], [surfaces, next_surfaces]) =
        (of_shapes(layout.positions, POSITIONS), of_shapes(layout.surfaces, SURFACES));
    [positions, next_positions, surfaces, next_surfaces, layout.extras.unwrap_or(surfaces)]
}
