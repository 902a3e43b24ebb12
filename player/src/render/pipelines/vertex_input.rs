//! How a mesh's streams reach the locations of `vertex.wgsl`.

use super::variant::{Purpose, Variant};
use ash::vk::{self, Format};
use s72_pak::{ExtraVertex, Mesh, SurfaceVertex, Transform};
use std::mem::offset_of;

/// The binding of the instance transforms. A mesh's own streams follow it.
pub const INSTANCES: u32 = 0;
const POSITIONS: u32 = 1;
const NEXT_POSITIONS: u32 = 2;
const SURFACES: u32 = 3;
const NEXT_SURFACES: u32 = 4;
const EXTRAS: u32 = 5;

const STRIDES: [usize; 6] =
    [size_of::<Transform>(), 12, 12, size_of::<SurfaceVertex>(), size_of::<SurfaceVertex>(), size_of::<ExtraVertex>()];

/// Binding, format and offset of each location.
const ATTRIBUTES: [(u32, Format, usize); 11] = [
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
];

pub fn layout(variant: Variant) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
    let binding_count = match variant.purpose {
        Purpose::Sky | Purpose::Outline => 0,
        Purpose::Impostor => INSTANCES + 1,
        _ if variant.reads_surface() => EXTRAS + 1,
        _ => NEXT_POSITIONS + 1,
    };
    // An impostor is one vertex.
    let is_per_instance = |binding| binding == INSTANCES && variant.purpose != Purpose::Impostor;
    let bindings = (0..binding_count).zip(STRIDES).map(|(binding, stride)| vk::VertexInputBindingDescription {
        binding,
        stride: stride as u32,
        input_rate: if is_per_instance(binding) { vk::VertexInputRate::INSTANCE } else { vk::VertexInputRate::VERTEX },
    });
    let attributes = (0..).zip(ATTRIBUTES).map(|(location, (binding, format, offset))| {
        vk::VertexInputAttributeDescription { location, binding, format, offset: offset as u32 }
    });
    (bindings.collect(), attributes.filter(|attribute| attribute.binding < binding_count).collect())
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
