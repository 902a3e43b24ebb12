//! The animation's time in a window.

use std::time::Instant;

pub struct Clock {
    /// The time in seconds, as of `running_since` or else for as long as it is paused.
    time: f64,
    running_since: Option<Instant>,
    loops: bool,
}

impl Clock {
    /// Paused at `fixed_time` if there is one; otherwise looping from the start of `range`.
    pub fn new(fixed_time: Option<f32>, range: [f32; 2]) -> Self {
        let loops = fixed_time.is_none();
        Self { time: fixed_time.unwrap_or(range[0]).into(), running_since: loops.then(Instant::now), loops }
    }

    pub fn time(&self, [start, end]: [f32; 2]) -> f32 {
        let (time, start, end) = (self.unwrapped(), f64::from(start), f64::from(end));
        (if self.loops && start < end { start + (time - start).rem_euclid(end - start) } else { time }) as f32
    }

    pub fn is_running(&self) -> bool {
        self.running_since.is_some()
    }

    pub fn toggle(&mut self) {
        self.time = self.unwrapped();
        self.running_since = (!self.is_running()).then(Instant::now);
    }

    /// Pauses, and moves by `seconds`.
    pub fn step(&mut self, seconds: f64) {
        (self.time, self.running_since) = (self.unwrapped() + seconds, None);
    }

    pub fn restart(&mut self, [start, _]: [f32; 2]) {
        (self.time, self.running_since) = (start.into(), self.running_since.map(|_| Instant::now()));
    }

    fn unwrapped(&self) -> f64 {
        self.time + self.running_since.map_or(0.0, |since| since.elapsed().as_secs_f64())
    }
}
