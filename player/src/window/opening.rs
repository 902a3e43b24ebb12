//! A file on its way into the window: a pak at once, and any other scene when the compiler has something to show.

use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::load::{BuildState, Follower, OpenPak};
use crate::options::Options;
use crate::source::{Compilation, is_source};
use std::path::Path;

pub struct Opening {
    /// Their `pak` is the file as the user named it.
    pub options: Options,
    pub follower: Follower,
    pub compilation: Option<Compilation>,
    pub state: BuildState,
    ready: Option<OpenPak>,
}

impl Opening {
    pub fn start(options: Options) -> Result<Self> {
        let (follower, compilation, ready) = if is_source(&options.pak) {
            let compilation = Compilation::watching(&options.pak)?;
            let mut follower = Follower::new(&compilation.pak);
            follower.is_in_cache = true;
            (follower, Some(compilation), None)
        } else {
            let (follower, open) = Follower::open(&options.pak)?;
            (follower, None, Some(open))
        };
        Ok(Self { options, follower, compilation, state: BuildState::Current, ready })
    }

    /// The pak, once there is one, or a draft of it that `gpu` can hold.
    pub fn poll(&mut self, gpu: &Gpu) -> Result<Option<OpenPak>> {
        let open = self.ready.take().map(Ok).or_else(|| self.follower.next_pak()).transpose()?;
        let open = open.filter(|open| !self.follower.skips(open, gpu, self.options.memory_budget));
        if let Some(state) = self.follower.next_state() {
            self.state = state;
        }
        if open.is_none() && self.compilation.as_mut().is_some_and(Compilation::has_ended) {
            return Err(Error::file("compile", &self.options.pak, "s72c has stopped"));
        }
        Ok(open)
    }
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
