//! Compiles scenes into paks.

mod baked;
pub mod cli;
mod diagnostic;
mod environment;
mod geometry;
mod import;
mod passes;
mod picture;
mod scene;
mod sources;
mod texture;
mod validate;
