//! Writes files for other programs, one module per format.
//!
//! It may use `import` for the conventions of a format, `validate`, `bake` and everything below them, but not `passes`.

pub mod gltf;
pub mod s72;
