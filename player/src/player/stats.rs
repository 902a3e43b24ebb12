//! What `--stats` writes. Its keys are a public interface: add to them, never rename them.

use crate::error::{Error, Result};
use crate::render::{Drawn, PassTimes};
use serde::Serialize;
use std::path::Path;
use std::time::Duration;

#[derive(Default, Serialize)]
pub struct Stats {
    pub device: String,
    pub device_ms: f64,
    /// The time spent on opening the pak and on bringing what the views needed to the GPU, less reloads.
    pub resident_ms: f64,
    /// The time from the start of the process to the end of the first frame.
    pub first_frame_ms: Option<f64>,
    pub frame_ms: Vec<f64>,
    /// The passes of each frame by the device's clock, if it has one.
    pub gpu_ms: Vec<PassTimes>,
    /// The bytes sent over the whole run, reloads included.
    pub uploaded_bytes: u64,
    pub reloads: Vec<Reload>,
    /// The bytes in buffers and images at the end.
    pub gpu_bytes: u64,
    /// The most bytes in buffers and images at any time.
    pub peak_gpu_bytes: u64,
    pub pages: Pages,
    /// Pages and mip levels that were given up for the budget, over the whole run.
    pub evictions: u64,
    /// What the last frame drew, without its shadow maps.
    pub drawn: Drawn,
    /// The tiles drawn over the whole run.
    pub shadow_maps_drawn: u64,
    /// The samples of stills drawn over the whole run.
    pub samples_drawn: u64,
}

#[derive(Default, Serialize)]
pub struct Pages {
    /// The pages in the pak.
    pub total: u64,
    /// The pages on the GPU at the end.
    pub resident: u64,
    /// The pages loaded over the whole run.
    pub loaded: u64,
}

#[derive(Serialize)]
pub struct Reload {
    pub resident_ms: f64,
    pub uploaded_bytes: u64,
    pub gpu_bytes: u64,
}

pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1000.0
}

impl Stats {
    pub fn save(&self, path: &Path) -> Result<()> {
        let json = serde_json::to_string_pretty(self).map_err(Error::new)?;
        crate::output::write(path, (json + "\n").as_bytes())
    }
}
