//! The program's allocator: the system's, with large blocks backed by huge pages.
//!
//! A large scene touches gigabytes of fresh memory just once. In pages of 4 kB, the faults take a third of a build.

use std::alloc::{GlobalAlloc, Layout, System};

/// Twice a huge page, so that a block holds a whole one wherever it starts.
const LEAST_BYTES: usize = 4 << 20;

/// The allocator of the `s72c` program. A program that uses the library keeps its own.
pub struct HugePages;

/// Only advice, which the system may ignore.
fn advise(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LEAST_BYTES && !block.is_null() {
        // SAFETY: `sysconf` has no conditions. This advice changes how memory is backed and never what it holds, so it
        // does no harm to the neighbours in the first and last page. Taking those in keeps the mapping in one piece.
        unsafe {
            let before = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(block.wrapping_sub(before).cast(), before + size, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: every block comes from `System` and goes back to it, with the caller's own arguments.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method, which is also that of `System`'s.
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
