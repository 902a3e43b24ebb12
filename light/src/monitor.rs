//! Reports how far a bake has come, and stops it when it is no longer wanted.

use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The bake was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

/// It is called often, from any thread, with the share of the work that is done. It says whether to go on.
pub type Watcher<'a> = &'a (dyn Fn(f32) -> Result<(), Cancelled> + Sync);

/// A stage of the bake.
#[derive(Clone, Copy)]
pub struct Monitor<'a> {
    watcher: Watcher<'a>,
    /// The shares of the whole work that are done at its start and its end.
    span: [f32; 2],
}

impl<'a> Monitor<'a> {
    pub fn new(watcher: Watcher<'a>) -> Self {
        Self { watcher, span: [0.0, 1.0] }
    }

    /// The stage that makes up this share of this one.
    pub fn part(&self, share: Range<f32>) -> Self {
        Self { span: [share.start, share.end].map(|share| self.overall(share)), ..*self }
    }

    pub fn reach(&self, share: f32) -> Result<(), Cancelled> {
        (self.watcher)(self.overall(share))
    }

    /// Maps `items` on every core, as the whole of this stage.
    pub fn map<Item: Sync, T: Send>(
        &self,
        items: &[Item],
        work: impl Fn(&Item) -> T + Sync,
    ) -> Result<Vec<T>, Cancelled> {
        let done = AtomicUsize::new(0);
        let step = |item| self.reach(done.fetch_add(1, Relaxed) as f32 / items.len() as f32).map(|()| work(item));
        items.par_iter().with_max_len(16).map(step).collect()
    }

    fn overall(&self, share: f32) -> f32 {
        self.span[0] + (self.span[1] - self.span[0]) * share.min(1.0)
    }
}
