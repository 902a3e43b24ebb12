//! The time that the GPU spends on each pass of a frame.

use crate::error::Result;
use crate::gpu::{Commands, Gpu, Timestamps};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub enum Pass {
    ShadowMaps,
    DepthPrepass,
    Shading,
}

/// Milliseconds, and 0 for a pass that a frame did not have. Its fields are keys of `--stats`.
#[derive(Clone, Copy, Default, serde::Serialize)]
pub struct PassTimes {
    pub shadow_maps: f64,
    pub depth_prepass: f64,
    pub shading: f64,
}

impl std::ops::AddAssign for PassTimes {
    fn add_assign(&mut self, more: Self) {
        self.shadow_maps += more.shadow_maps;
        self.depth_prepass += more.depth_prepass;
        self.shading += more.shading;
    }
}

/// Times one frame at a time, or does nothing if that is not wanted or the device cannot.
pub struct PassTimer {
    timestamps: Option<Timestamps<Pass>>,
    is_submitted: bool,
}

impl PassTimer {
    pub fn new(gpu: &Arc<Gpu>, is_wanted: bool) -> Result<Self> {
        let pass_count = Pass::Shading as usize + 1;
        Ok(Self { timestamps: if is_wanted { Timestamps::new(gpu, pass_count)? } else { None }, is_submitted: false })
    }

    pub fn start(&mut self, commands: &Commands) {
        self.is_submitted = false;
        self.timestamps.iter_mut().for_each(|timestamps| timestamps.start(commands));
    }

    pub fn end(&mut self, commands: &Commands, pass: Pass) {
        self.timestamps.iter_mut().for_each(|timestamps| timestamps.end(commands, pass));
    }

    pub fn note_submission(&mut self) {
        self.is_submitted = true;
    }

    /// The times of a frame that has been waited for, once.
    pub fn take(&mut self) -> Result<Option<PassTimes>> {
        let is_submitted = std::mem::take(&mut self.is_submitted);
        let Some(timestamps) = self.timestamps.as_mut().filter(|_| is_submitted) else { return Ok(None) };
        let mut times = PassTimes::default();
        for (pass, milliseconds) in timestamps.take()? {
            match pass {
                Pass::ShadowMaps => times.shadow_maps = milliseconds,
                Pass::DepthPrepass => times.depth_prepass = milliseconds,
                Pass::Shading => times.shading = milliseconds,
            }
        }
        Ok(Some(times))
    }
}
