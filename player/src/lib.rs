//! Plays paks with Vulkan, in a window or without a display.
//!
//! The player is meant to be run as the `s72play` command; [`cli::run`] is its whole API.

#![warn(missing_docs)]

mod cameras;
pub mod cli;
mod error;
mod gpu;
mod headless;
mod load;
mod player;
mod render;
mod screenshot;
mod stats;
mod view;
mod window;
