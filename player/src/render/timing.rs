//! The time that the GPU spends on each pass of a frame.

/// The passes that are timed, in the order of the fields of [`PassTimes`].
#[derive(Clone, Copy)]
pub enum Pass {
    ShadowMaps,
    DepthPrepass,
    Shading,
}

/// The milliseconds of each pass, or 0 if a frame did not have it. The fields are keys of `--stats`.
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
