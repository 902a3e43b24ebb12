//! Plays paks with Vulkan, in a window or without a display.
//!
//! The player is meant to be run as the `s72play` command; [`cli::run`] is its whole API.

#![warn(missing_docs)]

pub mod cli;
mod doctor;
mod error;
mod gpu;
mod headless;
mod load;
mod options;
mod output;
mod player;
mod render;
mod scene;
mod source;
mod window;
