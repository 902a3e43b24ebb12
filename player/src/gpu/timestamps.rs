//! Times stretches of a command buffer by the device's own clock.

use super::{Commands, Gpu, Owned};
use crate::error::Result;
use ash::vk;
use std::sync::Arc;

/// Times up to `N` stretches, which are known by their numbers.
pub struct Timestamps<const N: usize> {
    /// There is none if no times are wanted or the queue has no clock. Nothing is recorded then.
    pool: Option<Owned<vk::QueryPool>>,
    /// The stretches that have ended, in order. Query 0 starts the first, and query `n + 1` ends the one at `n`.
    ended: Vec<usize>,
}

impl<const N: usize> Timestamps<N> {
    pub fn new(gpu: &Arc<Gpu>, is_wanted: bool) -> Result<Self> {
        let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(N as u32 + 1);
        // SAFETY: the queue has timestamps, and the count is not zero.
        let pool = (is_wanted && gpu.timestamp_bits > 0).then(|| unsafe { Owned::new(gpu, "pass times", &info) });
        Ok(Self { pool: pool.transpose()?, ended: Vec::new() })
    }

    /// Starts the first stretch. `commands` has just begun, so the GPU is done with the queries.
    pub fn start(&mut self, commands: &Commands) {
        self.ended.clear();
        let Some(pool) = &self.pool else { return };
        // SAFETY: the buffer is recording outside any rendering, and the pool has this many queries.
        unsafe { commands.gpu.device.cmd_reset_query_pool(commands.buffer, **pool, 0, N as u32 + 1) };
        self.write(commands);
    }

    /// Ends one stretch and starts the next.
    pub fn end(&mut self, commands: &Commands, stretch: usize) {
        assert!(self.ended.len() < N);
        self.ended.push(stretch);
        self.write(commands);
    }

    /// Each stretch's milliseconds, which are 0 if it did not occur. The commands must have been submitted and waited for.
    pub fn read(&self, gpu: &Gpu) -> Result<Option<[f64; N]>> {
        let Some(pool) = &self.pool else { return Ok(None) };
        let (mut ticks, mut milliseconds) = (vec![0_u64; self.ended.len() + 1], [0.0; N]);
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        // SAFETY: these queries have been written, and each result is one `u64`.
        unsafe { gpu.device.get_query_pool_results(**pool, 0, &mut ticks, flags)? };
        // The counter wraps at its own width. A tiled GPU may also end two stretches out of order, which counts as no time.
        let unused_bits = u64::BITS - gpu.timestamp_bits;
        for (&stretch, pair) in self.ended.iter().zip(ticks.windows(2)) {
            let elapsed = ((pair[1].wrapping_sub(pair[0]) << unused_bits) as i64 >> unused_bits).max(0);
            milliseconds[stretch] = (elapsed as f64 * f64::from(gpu.properties.limits.timestamp_period)).round() / 1e6;
        }
        Ok(Some(milliseconds))
    }

    fn write(&self, commands: &Commands) {
        let Some(pool) = &self.pool else { return };
        let (stage, query) = (vk::PipelineStageFlags2::ALL_COMMANDS, self.ended.len() as u32);
        // SAFETY: the query has been reset, and not written since.
        unsafe { commands.gpu.device.cmd_write_timestamp2(commands.buffer, stage, **pool, query) };
    }
}
