//! Looks for the one library whose absence makes winit panic instead of fail.

use crate::error::Result;

#[cfg(target_os = "linux")]
pub fn check_window_library() -> Result<()> {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let uses_x11 = is_set("DISPLAY") && !is_set("WAYLAND_DISPLAY") && !is_set("WAYLAND_SOCKET");
    // SAFETY: the name ends in a zero, and winit is about to load the same library.
    let loads = |name: &std::ffi::CStr| !unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY) }.is_null();
    if uses_x11 && !loads(c"libxkbcommon-x11.so.0") && !loads(c"libxkbcommon-x11.so") {
        return Err(crate::error::Error::new(
            "cannot open a window without libxkbcommon-x11; on Debian or Ubuntu, install libxkbcommon-x11-0",
        ));
    }
    Ok(())
}

/// Other systems bring all that a window needs.
#[cfg(not(target_os = "linux"))]
pub fn check_window_library() -> Result<()> {
    Ok(())
}
