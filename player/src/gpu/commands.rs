//! Command buffers with their fence, and the barriers between the uses of a resource.

use super::{Buffer, Gpu, Image, Owned, lock};
use crate::error::Result;
use ash::vk::{
    self, AccessFlags2 as Access, ImageLayout as Layout, ImageMemoryBarrier2 as Barrier, PipelineStageFlags2 as Stage,
};
use std::ffi::CStr;
use std::sync::Arc;

/// One way of using a resource: either side of a barrier.
#[derive(Clone, Copy)]
pub struct Usage {
    stage: Stage,
    access: Access,
    pub layout: Layout,
}

impl Usage {
    pub const NOTHING: Self = Self::of(&[], &[], Layout::UNDEFINED);
    pub const HOST_WRITTEN: Self = Self::of(&[Stage::HOST], &[Access::HOST_WRITE], Layout::PREINITIALIZED);
    pub const HOST_READ: Self = Self::of(&[Stage::HOST], &[Access::HOST_READ], Layout::GENERAL);
    pub const COPY_SOURCE: Self = Self::of(&[Stage::TRANSFER], &[Access::TRANSFER_READ], Layout::TRANSFER_SRC_OPTIMAL);
    pub const COPY_TARGET: Self = Self::of(&[Stage::TRANSFER], &[Access::TRANSFER_WRITE], Layout::TRANSFER_DST_OPTIMAL);
    pub const SAMPLED: Self =
        Self::of(&[Stage::FRAGMENT_SHADER], &[Access::SHADER_READ], Layout::SHADER_READ_ONLY_OPTIMAL);
    pub const SAMPLED_BY_VERTICES: Self =
        Self::of(&[Stage::VERTEX_SHADER], &[Access::SHADER_READ], Self::SAMPLED.layout);
    pub const VERTICES: Self =
        Self::of(&[Stage::VERTEX_INPUT], &[Access::VERTEX_ATTRIBUTE_READ, Access::INDEX_READ], Layout::UNDEFINED);
    pub const PRESENTED: Self = Self::of(&[Stage::ALL_COMMANDS], &[], Layout::PRESENT_SRC_KHR);
    pub const COLOR_TARGET: Self = Self::of(
        &[Stage::COLOR_ATTACHMENT_OUTPUT],
        &[Access::COLOR_ATTACHMENT_READ, Access::COLOR_ATTACHMENT_WRITE],
        Layout::COLOR_ATTACHMENT_OPTIMAL,
    );
    pub const DEPTH_TARGET: Self = Self::of(
        &[Stage::EARLY_FRAGMENT_TESTS, Stage::LATE_FRAGMENT_TESTS],
        &[Access::DEPTH_STENCIL_ATTACHMENT_READ, Access::DEPTH_STENCIL_ATTACHMENT_WRITE],
        Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    );
    /// A depth image that is drawn into or resolved into. Vulkan counts any resolve as a write of colour.
    pub const DEPTH_KEPT: Self = Self::of(
        &[Self::DEPTH_TARGET.stage, Self::COLOR_TARGET.stage],
        &[Self::DEPTH_TARGET.access, Self::COLOR_TARGET.access],
        Self::DEPTH_TARGET.layout,
    );

    const fn of(mut stages: &[Stage], mut accesses: &[Access], layout: Layout) -> Self {
        let (mut stage, mut access) = (0, 0);
        while let [first, rest @ ..] = stages {
            (stage, stages) = (stage | first.as_raw(), rest);
        }
        while let [first, rest @ ..] = accesses {
            (access, accesses) = (access | first.as_raw(), rest);
        }
        Self { stage: Stage::from_raw(stage), access: Access::from_raw(access), layout }
    }

    /// As the earlier side of a barrier: wait for this use, but keep nothing that it left.
    pub const fn discarded(self) -> Self {
        Self { layout: Layout::UNDEFINED, ..self }
    }

    /// Describes `image`, in this use, as an attachment that is stored. If it is cleared, it is to opaque black.
    pub fn attachment(self, image: &Image, load: vk::AttachmentLoadOp) -> vk::RenderingAttachmentInfo<'static> {
        // As a depth, the same value is 0, which is the far plane.
        let clear_value = vk::ClearValue { color: vk::ClearColorValue { float32: [0.0, 0.0, 0.0, 1.0] } };
        let attachment = vk::RenderingAttachmentInfo { clear_value, load_op: load, ..Default::default() };
        attachment.image_view(*image.view).image_layout(self.layout)
    }

    /// The barrier from this use of `image` to the next.
    pub fn then(self, next: Self, image: &Image) -> Barrier<'static> {
        self.then_raw(next, *image.handle, image.shape.whole())
    }

    pub(super) fn then_raw(self, next: Self, image: vk::Image, range: vk::ImageSubresourceRange) -> Barrier<'static> {
        Barrier::default()
            .src_stage_mask(self.stage)
            .src_access_mask(self.access)
            .old_layout(self.layout)
            .dst_stage_mask(next.stage)
            .dst_access_mask(next.access)
            .new_layout(next.layout)
            .image(image)
            .subresource_range(range)
    }
}

/// Records the draws of a pass.
pub trait Record: FnOnce() -> Result<()> {}
impl<F: FnOnce() -> Result<()>> Record for F {}

/// Dropping this waits for its work, so declare it before the resources that it uses.
pub struct Commands {
    /// The one of `buffers` that is recording.
    pub buffer: vk::CommandBuffer,
    buffers: Vec<vk::CommandBuffer>,
    /// How many have been submitted ahead of `buffer`, with no fence yet to cover them.
    flushed: usize,
    pool: Owned<vk::CommandPool>,
    fence: Owned<vk::Fence>,
    pub in_flight: bool,
    name: &'static str,
    pub gpu: Arc<Gpu>,
}

impl Commands {
    pub fn new(gpu: &Arc<Gpu>, name: &'static str) -> Result<Self> {
        let pool = vk::CommandPoolCreateInfo::default()
            .queue_family_index(gpu.queue_family)
            .flags(vk::CommandPoolCreateFlags::TRANSIENT);
        let fence = vk::FenceCreateInfo::default();
        // SAFETY: the family is the device's, and a plain fence has no settings.
        let (pool, fence) = unsafe { (Owned::new(gpu, name, &pool)?, Owned::new(gpu, name, &fence)?) };
        let (buffer, buffers) = Default::default();
        Ok(Self { buffer, buffers, flushed: 0, pool, fence, in_flight: false, name, gpu: gpu.clone() })
    }

    /// Records, submits and waits.
    pub fn run(gpu: &Arc<Gpu>, name: &'static str, record: impl FnOnce(&Self)) -> Result<()> {
        let mut commands = Self::new(gpu, name)?;
        commands.begin()?;
        record(&commands);
        commands.submit()?;
        commands.wait()
    }

    /// Waits until what was last submitted is done.
    pub fn wait(&mut self) -> Result<()> {
        if std::mem::take(&mut self.flushed) > 0 {
            self.gpu.wait_idle()?;
        }
        if std::mem::take(&mut self.in_flight) {
            // SAFETY: the fence was submitted, and once it is signalled no queue uses it.
            unsafe {
                self.gpu.device.wait_for_fences(&[*self.fence], true, u64::MAX)?;
                self.gpu.device.reset_fences(&[*self.fence])?;
            }
        }
        Ok(())
    }

    /// Waits for the last work, and starts recording afresh.
    pub fn begin(&mut self) -> Result<()> {
        self.wait()?;
        // SAFETY: none of the pool's buffers is in flight.
        unsafe { self.gpu.device.reset_command_pool(*self.pool, vk::CommandPoolResetFlags::empty())? };
        self.begin_next_buffer()
    }

    /// Submits what has been recorded, and goes on in a buffer that has no state bound.
    pub fn flush(&mut self) -> Result<()> {
        self.send(vk::SubmitInfo2::default(), vk::Fence::null())?;
        self.flushed += 1;
        self.begin_next_buffer()
    }

    fn begin_next_buffer(&mut self) -> Result<()> {
        if self.buffers.len() == self.flushed {
            let info = vk::CommandBufferAllocateInfo::default().command_pool(*self.pool).command_buffer_count(1);
            // SAFETY: only this thread uses the pool.
            self.buffers.extend(unsafe { self.gpu.device.allocate_command_buffers(&info)? });
            self.gpu.set_name(self.buffers[self.flushed], self.name);
        }
        self.buffer = self.buffers[self.flushed];
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the buffer is new, or has been reset with its pool.
        Ok(unsafe { self.gpu.device.begin_command_buffer(self.buffer, &info) }?)
    }

    pub fn submit(&mut self) -> Result<()> {
        self.submit_with(vk::SubmitInfo2::default())
    }

    /// Submits with the semaphores that `info` names.
    pub(super) fn submit_with(&mut self, info: vk::SubmitInfo2) -> Result<()> {
        self.send(info, *self.fence)?;
        // A fence also covers all that was submitted to its queue before.
        (self.in_flight, self.flushed) = (true, 0);
        Ok(())
    }

    fn send(&self, info: vk::SubmitInfo2, fence: vk::Fence) -> Result<()> {
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.buffer)];
        // SAFETY: the buffer is recording, any fence is reset, and the lock gives this thread the queue.
        unsafe {
            self.gpu.device.end_command_buffer(self.buffer)?;
            Ok(self.gpu.device.queue_submit2(*lock(&self.gpu.queue), &[info.command_buffer_infos(&buffers)], fence)?)
        }
    }

    /// Records one pass of dynamic rendering.
    pub fn render(&self, name: &CStr, info: vk::RenderingInfo, record: impl Record) -> Result<()> {
        let _label = self.gpu.label(self.buffer, name);
        // SAFETY: the buffer is recording, and the attachments are in the layouts that `info` gives.
        unsafe { self.gpu.device.cmd_begin_rendering(self.buffer, &info.layer_count(1)) };
        let result = record();
        // SAFETY: the pass is open.
        unsafe { self.gpu.device.cmd_end_rendering(self.buffer) };
        result
    }

    /// Copies rows of texels from the start of `staging` to the top of `image`, whose old texels are lost.
    ///
    /// # Safety
    /// Both hold that many rows, and outlive the commands.
    pub unsafe fn fill(&self, image: &Image, usage: Usage, staging: &Buffer, rows: u32) {
        let extent = vk::Extent3D { width: image.shape.width, height: rows, depth: 1 };
        let region = vk::BufferImageCopy::default().image_subresource(color_layer(0, 0)).image_extent(extent);
        let (device, layout) = (&self.gpu.device, Usage::COPY_TARGET.layout);
        self.image_barriers(&[usage.discarded().then(Usage::COPY_TARGET, image)]);
        // SAFETY: the image is in that layout, and the caller vouches for the rest.
        unsafe { device.cmd_copy_buffer_to_image(self.buffer, *staging.handle, *image.handle, layout, &[region]) };
        self.image_barriers(&[Usage::COPY_TARGET.then(usage, image)]);
    }

    /// Copies all of a copy source to a copy target that has the same extent and size of texel.
    pub fn copy(&self, source: &Image, target: vk::Image) {
        let (layer, from, to) = (color_layer(0, 0), Usage::COPY_SOURCE.layout, Usage::COPY_TARGET.layout);
        let region = vk::ImageCopy::default().src_subresource(layer).dst_subresource(layer);
        let regions = [region.extent(source.shape.extent().into())];
        // SAFETY: the images are in these layouts, and the region is all of each.
        unsafe { self.gpu.device.cmd_copy_image(self.buffer, *source.handle, from, target, to, &regions) };
    }

    pub fn image_barriers(&self, barriers: &[Barrier]) {
        self.barrier(&vk::DependencyInfo::default().image_memory_barriers(barriers));
    }

    /// A barrier for all buffers.
    pub fn buffer_barrier(&self, before: Usage, after: Usage) {
        let barrier = vk::MemoryBarrier2::default()
            .src_stage_mask(before.stage)
            .src_access_mask(before.access)
            .dst_stage_mask(after.stage)
            .dst_access_mask(after.access);
        self.barrier(&vk::DependencyInfo::default().memory_barriers(&[barrier]));
    }

    fn barrier(&self, info: &vk::DependencyInfo) {
        // SAFETY: the buffer is recording, outside any rendering.
        unsafe { self.gpu.device.cmd_pipeline_barrier2(self.buffer, info) }
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        // If the device is lost, its work has ended too.
        self.wait().ok();
    }
}

/// One level and face of a colour image.
pub fn color_layer(level: u32, face: u32) -> vk::ImageSubresourceLayers {
    let aspect_mask = vk::ImageAspectFlags::COLOR;
    vk::ImageSubresourceLayers { aspect_mask, mip_level: level, base_array_layer: face, layer_count: 1 }
}
