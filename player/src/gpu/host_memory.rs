//! A software driver's memory is the process's own, and faulting it in 4 KiB at a time takes longer than filling it.

use std::ffi::c_void;
use std::ptr::NonNull;

/// Asks for huge pages behind some mapped memory. It is only advice, and may be refused.
#[cfg(target_os = "linux")]
pub fn ask_for_huge_pages(start: NonNull<c_void>, size: usize) {
    // A multiple of every page size in use. Outward rounding would reach memory that is not ours.
    const PAGE: usize = 1 << 16;
    let skip = start.cast::<u8>().align_offset(PAGE);
    let length = size.saturating_sub(skip) / PAGE * PAGE;
    if length > 0 {
        // SAFETY: the range is within the mapping, and this advice changes none of its bytes.
        unsafe { libc::madvise(start.as_ptr().byte_add(skip), length, libc::MADV_HUGEPAGE) };
    }
}

/// Other systems give large pages only to privileged programs, or unasked.
#[cfg(not(target_os = "linux"))]
pub fn ask_for_huge_pages(_: NonNull<c_void>, _: usize) {}

/// Keeps freed memory for reuse. The driver frees its bins after each frame, and glibc would hand them back every time.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn keep_freed() {
    // SAFETY: this sets one number of the allocator's, under its own lock.
    unsafe { libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 20) };
}

/// Other allocators have no such setting.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn keep_freed() {}
