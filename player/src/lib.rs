//! Plays paks.

pub mod cli;
