//! The benchmarks. Each group fills one table of docs/performance.md.

mod budget;
mod compile;
mod detail;
mod frames;
mod launch;
mod lighting;
mod loading;
mod meshes;
mod reload;
mod stills;

use crate::report::Table;
use crate::workbench::Workbench;

/// The official scenes whose launches and frames are timed: each one's name, its camera, and its reference image.
const OFFICIAL: [(&str, &str, &str); 5] = [
    ("sg-Articulation", "Moving-Camera", "sg-Articulation-moving.png"),
    ("materials", "PBRCamera", "materials-pbr.png"),
    ("lights-Mix", "Camera", "lights-Mix.png"),
    ("lights-Spot-Shadows", "Camera-Shadow128", "lights-Spot-Shadows.png"),
    ("lights-Parameters", "Sphere-Height-Above", "lights-spot-blend.png"),
];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Group {
    /// From starting the player to a saved frame
    Launch,
    /// From opening a pak until it is on the GPU
    Residency,
    /// The first frame in a window
    Streaming,
    /// Frame time and error against ray-traced images, for each setting
    Quality,
    /// Frame time at 1280x720
    Frames,
    /// Error and time of stills, against ray-traced images
    Stills,
    /// Error and cost of baked lighting, against path-traced images and Cycles
    Lighting,
    /// Baking the light of large scenes
    LargeLighting,
    /// Whole scenes through the compiler
    Compile,
    /// The environment bake, against cmgen
    Bake,
    /// From saving a file to seeing the change
    Reload,
    /// The same in town, crowd and scan, and for a large texture
    Saves,
    /// Compiling town and scan, against gltfpack
    Meshes,
    /// Compiling town and scan at ten times their size; slow, so it runs only when named
    Growth,
    /// Triangles drawn and frame time of large and of hard meshes
    Detail,
    /// Triangles drawn of artists' models
    Models,
    /// Scenes larger than the memory budget
    Budget,
}

impl Group {
    pub fn run(self, bench: &Workbench, table: &mut Table) {
        let run = match self {
            Self::Launch => launch::run,
            Self::Residency => loading::residency,
            Self::Streaming => loading::streaming,
            Self::Quality => frames::quality,
            Self::Frames => frames::speed,
            Self::Stills => stills::run,
            Self::Lighting => lighting::rooms,
            Self::LargeLighting => lighting::growth,
            Self::Compile => compile::scenes,
            Self::Bake => compile::bake,
            Self::Reload => reload::run,
            Self::Saves => reload::large_scenes,
            Self::Meshes => meshes::against_gltfpack,
            Self::Growth => meshes::growth,
            Self::Detail => detail::large_scenes,
            Self::Models => detail::models,
            Self::Budget => budget::run,
        };
        run(bench, table)
    }

    /// Whether `--scale` changes any of its scenes.
    pub fn is_scaled(self) -> bool {
        matches!(
            self,
            Self::Streaming
                | Self::LargeLighting
                | Self::Saves
                | Self::Meshes
                | Self::Growth
                | Self::Detail
                | Self::Budget
        )
    }
}
