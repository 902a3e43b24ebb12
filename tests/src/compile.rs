//! The compiler from the scene to the pak on disk.

mod build_systems;
mod cache;
mod clusters;
mod command_line;
mod contents;
mod graph;
mod lods;
mod long_files;
mod meshes;
mod output;
mod shadows;

pub mod samples;
pub mod unpack;
