//! What `--trace` writes: the program's spans, in Chrome's trace format. Until it is started, a span costs one load.

use crate::error::Result;
use crate::gpu::lock;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;
use tracing_chrome::{ChromeLayerBuilder, FlushGuard};
use tracing_subscriber::layer::SubscriberExt;

/// The trace is kept in memory, so that its file can be written whole like any other output.
static JSON: Mutex<Vec<u8>> = Mutex::new(Vec::new());
static RECORDING: Mutex<Option<FlushGuard>> = Mutex::new(None);

struct Memory;

impl Write for Memory {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&JSON).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn start() {
    let (layer, guard) = ChromeLayerBuilder::new().writer(Memory).include_args(true).include_locations(false).build();
    // This fails only in a program that links the player and traces already, which then gets the spans itself.
    tracing::subscriber::set_global_default(tracing_subscriber::registry().with(layer)).ok();
    *lock(&RECORDING) = Some(guard);
}

/// Ends the recording, and writes it.
pub fn save(path: &Path) -> Result<()> {
    *lock(&RECORDING) = None;
    crate::output::write(path, &lock(&JSON))
}
