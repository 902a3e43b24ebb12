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
    DepthVertex,
    SkinnedSurfaceVertex,
    SkinnedDepthVertex,
    CutoutFragment,
    ImpostorVertex,
    ImpostorFragment,
    ClusterFragment,
    SkyVertex,
    SkyFragment,
    OutlineVertex,
    OutlineFragment,
    ScreenVertex,
    ResolveFragment,
}

/// What the build script makes of one entry point.
struct Built {
    modules: &'static [&'static [u32]],
    /// The index in `modules` for each combination of [`feature::CONDITIONS`], where condition `n` is bit `n`.
    choices: &'static [usize],
}

impl Shader {
    /// Returns the module for a pipeline that has these features.
    pub fn spirv(self, features: u64) -> &'static [u32] {
        macro_rules! built {
            ($entry:literal) => {
                include!(concat!(env!("OUT_DIR"), "/", $entry, ".rs"))
            };
        }
        let built = match self {
            Self::SurfaceVertex => built!("surface_vertex"),
            Self::SurfaceFragment => built!("surface_fragment"),
            Self::SupersampledFragment => built!("supersampled_fragment"),
            Self::DepthVertex => built!("depth_vertex"),
            Self::SkinnedSurfaceVertex => built!("skinned_surface_vertex"),
            Self::SkinnedDepthVertex => built!("skinned_depth_vertex"),
            Self::CutoutFragment => built!("cutout_fragment"),
            Self::ImpostorVertex => built!("impostor_vertex"),
            Self::ImpostorFragment => built!("impostor_fragment"),
            Self::ClusterFragment => built!("cluster_fragment"),
            Self::SkyVertex => built!("sky_vertex"),
            Self::SkyFragment => built!("sky_fragment"),
            Self::OutlineVertex => built!("outline_vertex"),
            Self::OutlineFragment => built!("outline_fragment"),
            Self::ScreenVertex => built!("screen_vertex"),
            Self::ResolveFragment => built!("resolve_fragment"),
        };
        let met = feature::CONDITIONS.iter().enumerate().filter(|&(_, bits)| features & bits != 0);
        built.modules[built.choices[met.map(|(index, _)| 1 << index).sum::<usize>()]]
    }
}

#[test]
fn a_module_holds_only_the_code_of_the_conditions_that_it_meets() {
    let size = |features| Shader::SurfaceFragment.spirv(features).len();
    assert!(size(0) < size(feature::SHEEN) && size(feature::SHEEN) == size(feature::CLEARCOAT));
    assert!(size(feature::STOCHASTIC) < size(feature::STOCHASTIC | feature::SHEEN));
    assert_ne!(size(0), size(feature::STOCHASTIC));
    assert_eq!(size(0), size(feature::SHADOWS));
}
