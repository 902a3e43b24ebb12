//! Times stretches of a command buffer by the device's own clock.

use super::{Commands, Gpu, Owned};
use crate::error::Result;
use ash::vk;
use std::sync::Arc;

pub struct Timestamps<Label> {
    pool: Owned<vk::QueryPool>,
    capacity: usize,
    /// Of each stretch. Query 0 starts the first, and query `n + 1` ends stretch `n`.
    labels: Vec<Label>,
    gpu: Arc<Gpu>,
}

impl<Label> Timestamps<Label> {
    /// For up to `capacity` stretches, or `None` if the queue has no clock.
    pub fn new(gpu: &Arc<Gpu>, capacity: usize) -> Result<Option<Self>> {
        if gpu.timestamp_bits == 0 {
            return Ok(None);
        }
        let info =
            vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(capacity as u32 + 1);
        // SAFETY: the queue has timestamps, and the count is not zero.
        let pool = unsafe { Owned::new(gpu, &info)? };
        Ok(Some(Self { pool, capacity, labels: Vec::new(), gpu: gpu.clone() }))
    }

    /// Starts the first stretch. `commands` has just begun, so the GPU is done with the queries.
    pub fn start(&mut self, commands: &Commands) {
        self.labels.clear();
        // SAFETY: the buffer is recording outside any rendering, and the pool has this many queries.
        unsafe { self.gpu.device.cmd_reset_query_pool(commands.buffer, *self.pool, 0, self.capacity as u32 + 1) };
        self.write(commands);
    }

    /// Ends one stretch and starts the next.
    pub fn end(&mut self, commands: &Commands, label: Label) {
        assert!(self.labels.len() < self.capacity);
        self.labels.push(label);
        self.write(commands);
    }

    /// Each stretch's milliseconds, once. The commands must have been submitted and waited for.
    pub fn take(&mut self) -> Result<Vec<(Label, f64)>> {
        let mut ticks = vec![0_u64; self.labels.len() + 1];
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        // SAFETY: these queries have been written, and each result is one `u64`.
        unsafe { self.gpu.device.get_query_pool_results(*self.pool, 0, &mut ticks, flags)? };
        // The counter wraps at its own width. A tiled GPU may also end two stretches out of order, which counts as no time.
        let unused_bits = u64::BITS - self.gpu.timestamp_bits;
        let elapsed = |pair: &[u64]| ((pair[1].wrapping_sub(pair[0]) << unused_bits) as i64 >> unused_bits).max(0);
        let nanoseconds_per_tick = f64::from(self.gpu.properties.limits.timestamp_period);
        let milliseconds = ticks.windows(2).map(|pair| (elapsed(pair) as f64 * nanoseconds_per_tick).round() / 1e6);
        Ok(self.labels.drain(..).zip(milliseconds).collect())
    }

    fn write(&self, commands: &Commands) {
        let (stage, query) = (vk::PipelineStageFlags2::ALL_COMMANDS, self.labels.len() as u32);
        // SAFETY: the query has been reset, and not written since.
        unsafe { self.gpu.device.cmd_write_timestamp2(commands.buffer, stage, *self.pool, query) };
    }
}
