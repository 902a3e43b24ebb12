//! Connects to the window system, and steers around the ways in which that crashes on Linux.
//!
//! The title bar that winit draws on Wayland crashes Weston's software renderer, which is what WSL's desktop runs on
//! (microsoft/wslg#1386).

use crate::error::Result;
use winit::event_loop::{ActiveEventLoop, EventLoop};

/// Returns `None` if there is no display.
#[cfg(target_os = "linux")]
pub fn connect_to_display() -> Result<Option<EventLoop<()>>> {
    use winit::platform::x11::EventLoopBuilderExtX11;
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    // SAFETY: the name ends in a zero, and it is a library that winit itself loads.
    let loads = |name: &std::ffi::CStr| !unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY) }.is_null();
    let has_wayland = is_set("WAYLAND_DISPLAY") || is_set("WAYLAND_SOCKET");
    let mut builder = EventLoop::builder();
    // Under WSL, an X11 window gets its title bar from the desktop.
    if is_set("DISPLAY") && (!has_wayland || is_set("WSL_DISTRO_NAME")) {
        // Without this library, winit panics on X11.
        if loads(c"libxkbcommon-x11.so.0") || loads(c"libxkbcommon-x11.so") {
            builder.with_x11();
        } else if !has_wayland {
            return Err(crate::error::Error::new(
                "cannot open a window without libxkbcommon-x11; on Debian or Ubuntu, install libxkbcommon-x11-0",
            ));
        }
    }
    Ok(builder.build().ok())
}

/// Whether a window may ask for a title bar. On Wayland, a desktop that does not name itself may be Weston.
#[cfg(target_os = "linux")]
pub fn allows_title_bar(event_loop: &ActiveEventLoop) -> bool {
    use winit::platform::wayland::ActiveEventLoopExtWayland;
    let desktop = std::env::var("XDG_CURRENT_DESKTOP").unwrap_or_default();
    !(event_loop.is_wayland() && (desktop.is_empty() || desktop.eq_ignore_ascii_case("weston")))
}

/// Returns `None` if there is no display.
#[cfg(not(target_os = "linux"))]
pub fn connect_to_display() -> Result<Option<EventLoop<()>>> {
    Ok(EventLoop::new().ok())
}

/// Other systems draw the title bar themselves.
#[cfg(not(target_os = "linux"))]
pub fn allows_title_bar(_: &ActiveEventLoop) -> bool {
    true
}
