//! The shaders of `s72play` as SPIR-V, with the Rust side of their interface.
//!
//! This crate is a part of the player and has no stable API of its own.

#![doc(hidden)]

pub mod feature;
mod interface;
#[cfg(test)]
mod layout;

pub use interface::*;

/// A shader whose entry point is `main`. Its specialization constants 0 and 1 take the low and high [`feature`] bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    SurfaceVertex,
    SurfaceFragment,
    SupersampledFragment,
    LayeredFragment,
    LayeredSupersampledFragment,
    StochasticFragment,
    DepthVertex,
    SkinnedSurfaceVertex,
    SkinnedDepthVertex,
    CutoutFragment,
    ImpostorVertex,
    ImpostorFragment,
    LayeredImpostorFragment,
    StochasticImpostorFragment,
    ClusterFragment,
    SkyVertex,
    SkyFragment,
    StochasticSkyFragment,
    OutlineVertex,
    OutlineFragment,
    ScreenVertex,
    ResolveFragment,
}

impl Shader {
    pub fn spirv(self) -> &'static [u32] {
        macro_rules! built {
            ($entry:literal) => {
                &include!(concat!(env!("OUT_DIR"), "/", $entry, ".rs"))
            };
        }
        match self {
            Self::SurfaceVertex => built!("surface_vertex"),
            Self::SurfaceFragment => built!("surface_fragment"),
            Self::SupersampledFragment => built!("supersampled_fragment"),
            Self::LayeredFragment => built!("layered_surface_fragment"),
            Self::LayeredSupersampledFragment => built!("layered_supersampled_fragment"),
            Self::StochasticFragment => built!("stochastic_surface_fragment"),
            Self::DepthVertex => built!("depth_vertex"),
            Self::SkinnedSurfaceVertex => built!("skinned_surface_vertex"),
            Self::SkinnedDepthVertex => built!("skinned_depth_vertex"),
            Self::CutoutFragment => built!("cutout_fragment"),
            Self::ImpostorVertex => built!("impostor_vertex"),
            Self::ImpostorFragment => built!("impostor_fragment"),
            Self::LayeredImpostorFragment => built!("layered_impostor_fragment"),
            Self::StochasticImpostorFragment => built!("stochastic_impostor_fragment"),
            Self::ClusterFragment => built!("cluster_fragment"),
            Self::SkyVertex => built!("sky_vertex"),
            Self::SkyFragment => built!("sky_fragment"),
            Self::StochasticSkyFragment => built!("stochastic_sky_fragment"),
            Self::OutlineVertex => built!("outline_vertex"),
            Self::OutlineFragment => built!("outline_fragment"),
            Self::ScreenVertex => built!("screen_vertex"),
            Self::ResolveFragment => built!("resolve_fragment"),
        }
    }
}
