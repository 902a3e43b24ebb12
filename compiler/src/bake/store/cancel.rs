//! The one way to stop a build or a bake, and the one way in which either ends without its product.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The diagnostics say why.
    Failed,
    /// Nobody wants the product any more.
    Cancelled,
}

/// A cancellation token. Clones share one flag.
#[derive(Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// An error once it is set, for use with `?`.
    pub fn check(&self) -> Result<(), Stop> {
        if self.is_set() { Err(Stop::Cancelled) } else { Ok(()) }
    }
}
