//! End-to-end tests of both programs, in one binary so that they link once.

mod support;

mod aff;
mod bim;
mod blender;
mod compile;
mod convert;
mod cube;
mod diagnostics;
mod generators;
mod gltf;
mod images;
mod layers;
mod lightmetrica;
mod simplification;
mod textures;
mod watch;

mod player;
