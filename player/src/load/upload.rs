//! Moves blobs from the pak into buffers and images, in file order, on several threads.
//!
//! Each piece is read into a small buffer, checked there while it is in the CPU's cache, and then
//! written either straight to the resource or through a bounded ring of staging buffers.

use super::expand::expand;
use crate::error::Result;
use crate::gpu::{Buffer, Commands, Gpu, Image, Usage, color_layer};
use ash::vk;
use s72_pak::{CHUNK_SIZE, Format, Mesh, Page, PageReader, Pak, Scratch, Texture};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::ScopedJoinHandle;

/// Bytes of the pak read at once. Expanded, they still fit a staging buffer.
const PIECE_SIZE: u64 = CHUNK_SIZE;
const STAGING_SIZE: u64 = 8 * PIECE_SIZE;
/// Neighbouring pages share chunks, which one thread then reads once.
const PAGES_PER_PIECE: usize = 32;
/// More threads than this outrun memory and disks, and only add staging buffers.
const MAX_THREADS: usize = 8;

/// Some bytes of one blob, and where they go.
struct Transfer<'a> {
    blob: u32,
    range: Range<u64>,
    target: Target<'a>,
}

enum Target<'a> {
    Buffer { buffer: Arc<Buffer>, mesh: Option<&'a Mesh> },
    Band(Band),
}

/// Whole rows of one level and face.
struct Band {
    image: Arc<Image>,
    stored_format: Format,
    level: u32,
    face: u32,
    width: u32,
    /// The rows are counted in texels, not in blocks.
    rows: Range<u32>,
}

pub struct Upload<'a> {
    gpu: &'a Arc<Gpu>,
    pak: &'a Pak,
    transfers: Vec<Transfer<'a>>,
    pages: Vec<(&'a Page, Arc<Buffer>)>,
    images: Vec<Arc<Image>>,
    /// Whether the buffers are in mapped memory.
    writes_directly: bool,
}

/// What one thread takes at a time.
#[derive(Clone, Copy)]
enum Piece<'a> {
    Transfers(&'a [Transfer<'a>]),
    Pages(&'a [(&'a Page, Arc<Buffer>)]),
}

impl<'a> Upload<'a> {
    pub fn new(gpu: &'a Arc<Gpu>, pak: &'a Pak, writes_directly: bool) -> Self {
        Self { gpu, pak, transfers: Vec::new(), pages: Vec::new(), images: Vec::new(), writes_directly }
    }

    /// Plans to fill a new buffer with a blob, checking the indices of `mesh` on the way.
    pub fn add_buffer(&mut self, blob: u32, mesh: Option<&'a Mesh>, buffer: &Arc<Buffer>) {
        let size = self.pak.blobs()[blob as usize].size;
        for start in (0..size).step_by(PIECE_SIZE as usize) {
            let target = Target::Buffer { buffer: buffer.clone(), mesh };
            self.transfers.push(Transfer { blob, range: start..size.min(start + PIECE_SIZE), target });
        }
    }

    /// Plans to fill a new buffer with a page.
    pub fn add_page(&mut self, page: &'a Page, buffer: &Arc<Buffer>) {
        self.pages.push((page, buffer.clone()));
    }

    /// Plans to fill a new image with as many of a texture's smallest levels as it has.
    pub fn add_image(&mut self, texture: &Texture, image: &Arc<Image>) {
        let stored_format = texture.format;
        let dropped = texture.levels.count - image.shape.levels;
        for (level, stored) in (0..).zip(&self.pak.tables().levels[texture.levels.range()][dropped as usize..]) {
            let (width, height) = texture.level_size(dropped + level);
            let band_height = (PIECE_SIZE / stored_format.image_bytes(width, 1)) as u32 * stored_format.block_side();
            let mut start = u64::from(stored.offset);
            for face in 0..texture.faces {
                for top in (0..height).step_by(band_height as usize) {
                    let rows = top..height.min(top + band_height);
                    let end = start + stored_format.image_bytes(width, rows.end - top);
                    let target = Target::Band(Band { image: image.clone(), stored_format, level, face, width, rows });
                    self.transfers.push(Transfer { blob: stored.blob, range: start..end, target });
                    start = end;
                }
            }
        }
        self.images.push(image.clone());
    }

    /// Does it all, and waits until the GPU can use it. Returns the bytes of the pak that were sent.
    pub fn run(mut self) -> Result<u64> {
        if self.transfers.is_empty() && self.pages.is_empty() {
            return Ok(0);
        }
        let _span = tracing::info_span!("upload", images = self.images.len(), pages = self.pages.len()).entered();
        let staged = self.images.iter().filter(|image| !image.is_host_written);
        let before: Vec<_> = staged.map(|image| Usage::NOTHING.then(Usage::COPY_TARGET, image)).collect();
        if !before.is_empty() {
            Commands::run(self.gpu, "upload", |commands| commands.image_barriers(&before))?;
        }

        // Transfers that start in the same chunk are read together, so that small levels share one read.
        self.transfers.sort_by_key(|transfer| (transfer.blob, transfer.range.start));
        let chunk_of = |transfer: &Transfer| (transfer.blob, transfer.range.start / PIECE_SIZE);
        let transfers = self.transfers.chunk_by(|a, b| chunk_of(a) == chunk_of(b)).map(Piece::Transfers);
        self.pages.sort_by_key(|(page, _)| (page.blob, page.positions));
        let pieces: Vec<Piece> = self.pages.chunks(PAGES_PER_PIECE).map(Piece::Pages).chain(transfers).collect();
        let next = AtomicUsize::new(0);
        on_threads(rayon::current_num_threads().min(MAX_THREADS).min(pieces.len()), || {
            let result = self.work(std::iter::from_fn(|| pieces.get(next.fetch_add(1, Ordering::Relaxed)).copied()));
            // After a failure, the other threads stop at their next piece.
            next.store(pieces.len(), Ordering::Relaxed);
            result
        })?;

        let written = |image: &Image| if image.is_host_written { Usage::HOST_WRITTEN } else { Usage::COPY_TARGET };
        let after: Vec<_> = self.images.iter().map(|image| written(image).then(Usage::SAMPLED, image)).collect();
        Commands::run(self.gpu, "upload", |commands| {
            commands.image_barriers(&after);
            commands.buffer_barrier(Usage::COPY_TARGET, Usage::VERTICES);
        })?;
        let of_pages = self.pages.iter().map(|(page, _)| page.layout().size);
        Ok(self.transfers.iter().map(|transfer| transfer.range.end - transfer.range.start).chain(of_pages).sum())
    }

    fn work(&self, pieces: impl Iterator<Item = Piece<'a>>) -> Result<()> {
        let (mut scratch, mut expanded) = (Scratch::default(), Vec::new());
        let mut ring = StagingRing { gpu: self.gpu, slots: Vec::new(), used: 0 };
        let mut reader = PageReader::new(self.pak);
        for piece in pieces {
            let _span = tracing::info_span!("upload piece").entered();
            let piece = match piece {
                Piece::Transfers(transfers) => transfers,
                Piece::Pages(pages) => {
                    pages.iter().try_for_each(|(page, buffer)| self.fill(buffer, 0, reader.read(page)?, &mut ring))?;
                    continue;
                }
            };
            let start = piece[0].range.start;
            let end = piece.iter().map(|transfer| transfer.range.end).fold(start, u64::max);
            let bytes = self.pak.read(piece[0].blob, start..end, &mut scratch)?;
            for Transfer { range, target, .. } in piece {
                let bytes = &bytes[(range.start - start) as usize..(range.end - start) as usize];
                match target {
                    Target::Buffer { buffer, mesh } => {
                        mesh.map_or(Ok(()), |mesh| mesh.check_indices(range.start, bytes))?;
                        self.fill(buffer, range.start, bytes, &mut ring)?;
                    }
                    Target::Band(band) => band.send(bytes, &mut expanded, &mut ring)?,
                }
            }
        }
        ring.finish()
    }

    fn fill(&self, buffer: &Buffer, offset: u64, bytes: &[u8], ring: &mut StagingRing) -> Result<()> {
        if self.writes_directly {
            // SAFETY: the buffer is new, and nothing else in this upload covers this range.
            unsafe { buffer.write(offset, bytes) };
            return Ok(());
        }
        let offsets = (offset..).step_by(PIECE_SIZE as usize);
        bytes
            .chunks(PIECE_SIZE as usize)
            .zip(offsets)
            .try_for_each(|(bytes, at)| ring.copy_to_buffer(bytes, buffer, at))
    }
}

/// Runs `work` here and on further threads. They are not rayon's, or a frame that needs a pipeline would wait for the load.
fn on_threads(count: usize, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, &work).ok();
        let helpers: Vec<_> = (1..count).filter_map(spawn).collect();
        let own = work();
        let join = |helper: ScopedJoinHandle<_>| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        helpers.into_iter().map(join).fold(own, Result::and)
    })
}

impl Band {
    fn send(&self, stored: &[u8], expanded: &mut Vec<u8>, ring: &mut StagingRing) -> Result<()> {
        let format = Format(self.image.shape.format.as_raw() as u32);
        let row_bytes = format.image_bytes(self.width, 1) as usize;
        let (pitch, bytes) = match format == self.stored_format {
            true => (row_bytes, stored),
            false => (expand(self.stored_format, self.width, stored, expanded), &expanded[..]),
        };
        if !self.image.is_host_written {
            let row_length = pitch as u32 / format.block_bytes() * format.block_side();
            return ring.copy_to_image(bytes, row_length, self);
        }
        let rows = bytes.chunks_exact(pitch).take(self.rows.len()).map(|row| &row[..row_bytes]);
        // SAFETY: the image is new and has this level and face, and no other transfer covers these rows.
        unsafe { self.image.write_rows(self.level, self.face, self.rows.start, rows) };
        Ok(())
    }
}

/// Two staging buffers, made when first needed: the GPU empties one while this thread fills the other.
struct StagingRing<'a> {
    gpu: &'a Arc<Gpu>,
    /// The first is being filled.
    slots: Vec<(Commands, Buffer)>,
    used: u64,
}

impl StagingRing<'_> {
    fn copy_to_buffer(&mut self, bytes: &[u8], target: &Buffer, offset: u64) -> Result<()> {
        let (commands, staging, src_offset) = self.stage(bytes)?;
        let region = vk::BufferCopy { src_offset, dst_offset: offset, size: bytes.len() as u64 };
        // SAFETY: the target is as large as its blob, and outlives the ring.
        unsafe { commands.gpu.device.cmd_copy_buffer(commands.buffer, staging, *target.handle, &[region]) };
        Ok(())
    }

    fn copy_to_image(&mut self, bytes: &[u8], row_length: u32, band: &Band) -> Result<()> {
        let (commands, staging, offset) = self.stage(bytes)?;
        let region = vk::BufferImageCopy::default()
            .buffer_offset(offset)
            .buffer_row_length(row_length)
            .image_subresource(color_layer(band.level, band.face))
            .image_offset(vk::Offset3D { x: 0, y: band.rows.start as i32, z: 0 })
            .image_extent(vk::Extent3D { width: band.width, height: band.rows.len() as u32, depth: 1 });
        let (device, target, layout) = (&commands.gpu.device, *band.image.handle, Usage::COPY_TARGET.layout);
        // SAFETY: the band starts on a block and ends on one or at the edge; the image is a copy target, and outlives the ring.
        unsafe { device.cmd_copy_buffer_to_image(commands.buffer, staging, target, layout, &[region]) };
        Ok(())
    }

    /// Puts `bytes` in staging memory, at an offset that suits every texel block.
    fn stage(&mut self, bytes: &[u8]) -> Result<(&Commands, vk::Buffer, u64)> {
        if self.slots.is_empty() || self.used + bytes.len() as u64 > STAGING_SIZE {
            if let Some((commands, _)) = self.slots.first_mut() {
                commands.submit()?;
            }
            if self.slots.len() < 2 {
                let buffer = Buffer::staging(self.gpu, "upload", STAGING_SIZE)?;
                self.slots.push((Commands::new(self.gpu, "upload")?, buffer));
            }
            self.slots.reverse();
            self.slots[0].0.begin()?;
            self.used = 0;
        }
        let ((commands, buffer), offset) = (&self.slots[0], self.used);
        // SAFETY: `begin` waited for the GPU to finish with this buffer.
        unsafe { buffer.write(offset, bytes) };
        self.used = (offset + bytes.len() as u64)
            .next_multiple_of(self.gpu.properties.limits.optimal_buffer_copy_offset_alignment.max(16));
        Ok((commands, *buffer.handle, offset))
    }

    fn finish(mut self) -> Result<()> {
        if let Some((commands, _)) = self.slots.first_mut() {
            commands.submit()?;
        }
        self.slots.iter_mut().try_for_each(|(commands, _)| commands.wait())
    }
}
