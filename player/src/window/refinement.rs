//! When a window adds a sample to its picture, and how much of the still it shows.

use crate::render::{Method, Sample};
use std::time::{Duration, Instant};

const DEFAULT_SAMPLES: u32 = 256;
/// A sample cannot be interrupted, so none is begun in the short pauses of a drag.
const DELAY: Duration = Duration::from_millis(300);
/// The still fades in over this many samples. Its noise falls as their root, so no more is ever on show than they leave.
const FADE_SAMPLES: u32 = 64;

pub struct Refinement {
    limit: u32,
    drawn: u32,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// Until then, after a real-time frame.
    Resting(Instant),
    /// The loader has been asked for what the samples need.
    Loading,
    Sampling,
    /// It has all of its samples, or is not to have any.
    Idle,
}

impl Refinement {
    pub fn new(samples: Option<u32>) -> Self {
        Self { limit: samples.unwrap_or(DEFAULT_SAMPLES), drawn: 0, stage: Stage::Idle }
    }

    /// Starts afresh, after a real-time frame.
    pub fn restart(&mut self, is_wanted: bool) {
        (self.drawn, self.stage) = (0, if is_wanted { Stage::Resting(Instant::now() + DELAY) } else { Stage::Idle });
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    pub fn enter(&mut self, stage: Stage) {
        self.stage = stage;
    }

    /// Whether the loader has been asked for more than the real-time frame needs.
    pub fn has_begun(&self) -> bool {
        self.drawn > 0 || matches!(self.stage, Stage::Loading | Stage::Sampling)
    }

    /// Goes back a stage if the loader has stopped short of what the first sample needs.
    pub fn ask_again_if(&mut self, has_stopped: bool) {
        if has_stopped && self.stage == Stage::Loading {
            self.stage = Stage::Resting(Instant::now());
        }
    }

    /// How many samples are on show.
    pub fn drawn(&self) -> u32 {
        self.drawn
    }

    pub fn next_sample(&self) -> Method {
        let opacity = (self.drawn + 1) as f32 / FADE_SAMPLES.min(self.limit) as f32;
        Method::Still { sample: Sample(self.drawn), opacity: Some(opacity.min(1.0)) }
    }

    pub fn note_sample(&mut self) {
        self.drawn += 1;
        if self.drawn == self.limit {
            self.stage = Stage::Idle;
        }
    }

    /// For the window's title.
    pub fn describe(&self) -> String {
        match (self.drawn, self.stage) {
            (0, _) => String::new(),
            (1, Stage::Idle) => ", 1 sample".into(),
            (drawn, Stage::Idle) => format!(", {drawn} samples"),
            _ => ", refining".into(),
        }
    }
}
