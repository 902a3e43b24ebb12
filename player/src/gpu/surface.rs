//! A window as Vulkan sees it.

use super::Instance;
use super::enumerate::enumerate;
use crate::error::{Error, Result};
use ash::{khr, vk};
use std::sync::Arc;
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use winit::window::Window;

type Handles = (RawDisplayHandle, RawWindowHandle);

pub struct Surface {
    /// Null in a closed copy, and after [`Surface::renew`] has failed.
    pub(super) handle: vk::SurfaceKHR,
    pub(super) functions: khr::surface::Instance,
    handles: Handles,
    pub instance: Arc<Instance>,
    pub(super) window: Arc<Window>,
}

impl Surface {
    /// A surface on a new instance that has the window system's extensions.
    pub fn new(window: Arc<Window>, validate: bool) -> Result<Self> {
        let own = (
            window.display_handle().map_err(Error::new)?.as_raw(),
            window.window_handle().map_err(Error::new)?.as_raw(),
        );
        let open = |handles: Handles| {
            let instance = Instance::new(validate, ash_window::enumerate_required_extensions(handles.0)?)?;
            let functions = khr::surface::Instance::new(&instance.entry, &instance.raw);
            let mut surface =
                Self { handle: vk::SurfaceKHR::null(), functions, handles, instance, window: window.clone() };
            surface.renew().map(|()| surface)
        };
        // The window comes as Xlib's, but more drivers take XCB's: SwiftShader takes nothing else.
        as_xcb(own).and_then(|handles| open(handles).ok()).map_or_else(|| open(own), Ok)
    }

    /// The name of the window system's interface.
    pub fn kind(&self) -> &'static str {
        match self.handles.0 {
            RawDisplayHandle::Xcb(_) => "X11 through XCB",
            RawDisplayHandle::Xlib(_) => "X11 through Xlib",
            RawDisplayHandle::Wayland(_) => "Wayland",
            RawDisplayHandle::Windows(_) => "Win32",
            RawDisplayHandle::AppKit(_) => "Metal",
            _ => "another window system",
        }
    }

    /// The same window and instance, with no Vulkan surface until it is renewed.
    pub(super) fn closed_copy(&self) -> Self {
        let (functions, instance, window) = (self.functions.clone(), self.instance.clone(), self.window.clone());
        Self { handle: vk::SurfaceKHR::null(), functions, handles: self.handles, instance, window }
    }

    /// Makes the surface anew. It must have no swapchain.
    pub(super) fn renew(&mut self) -> Result<()> {
        let (Instance { entry, raw, .. }, (display, window)) = (&*self.instance, self.handles);
        // SAFETY: nothing uses the old surface, the instance has the extensions, and `self` keeps the window alive.
        unsafe {
            self.functions.destroy_surface(std::mem::take(&mut self.handle), None);
            self.handle = ash_window::create_surface(entry, raw, display, window, None)?;
        }
        Ok(())
    }

    pub(super) fn is_reachable_from(&self, physical: vk::PhysicalDevice, queue_family: u32) -> bool {
        // The loader hands a surface even to a driver that lacks its kind, which may crash on it.
        self.is_kind_known_to(physical, queue_family)
            // SAFETY: the device and the surface are of one instance, and the family is the device's.
            && unsafe { self.functions.get_physical_device_surface_support(physical, queue_family, self.handle) == Ok(true) }
    }

    /// `physical` must be able to reach the surface.
    pub(super) fn formats(&self, physical: vk::PhysicalDevice) -> Result<Vec<vk::SurfaceFormatKHR>> {
        let list = self.functions.fp().get_physical_device_surface_formats_khr;
        // SAFETY: the device can present to this surface, and `out` has room for `count` formats.
        Ok(enumerate(|count, out| unsafe { list(physical, self.handle, count, out) })?)
    }

    /// Asks without naming the surface. The loader answers no for a driver that lacks the extension.
    fn is_kind_known_to(&self, physical: vk::PhysicalDevice, family: u32) -> bool {
        let Instance { entry, raw, .. } = &*self.instance;
        // SAFETY: the instance has the extension for these handles, and the window keeps its connection open.
        unsafe {
            match self.handles {
                (RawDisplayHandle::Xcb(display), RawWindowHandle::Xcb(window)) => {
                    let (xcb, visual) =
                        (khr::xcb_surface::Instance::new(entry, raw), window.visual_id.map_or(0, u32::from));
                    display.connection.is_some_and(|mut it| {
                        xcb.get_physical_device_xcb_presentation_support(physical, family, it.as_mut(), visual)
                    })
                }
                (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(window)) => display.display.is_some_and(|it| {
                    let (xlib, visual) =
                        (khr::xlib_surface::Instance::new(entry, raw), window.visual_id as vk::VisualID);
                    xlib.get_physical_device_xlib_presentation_support(physical, family, it.as_ptr(), visual)
                }),
                (RawDisplayHandle::Wayland(mut display), _) => khr::wayland_surface::Instance::new(entry, raw)
                    .get_physical_device_wayland_presentation_support(physical, family, display.display.as_mut()),
                // Windows and macOS have one kind of surface, which every driver that has swapchains takes.
                _ => true,
            }
        }
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: the swapchain owns the surface, and destroys its own handle first.
        unsafe { self.functions.destroy_surface(self.handle, None) }
    }
}

/// The same window by its XCB connection, if it is Xlib's.
#[cfg(all(unix, not(target_vendor = "apple")))]
fn as_xcb(handles: Handles) -> Option<Handles> {
    use std::num::NonZero;
    use winit::raw_window_handle::{XcbDisplayHandle, XcbWindowHandle};
    let (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(window)) = handles else { return None };
    let library = x11_dl::xlib_xcb::Xlib_xcb::open().ok()?;
    // SAFETY: the display is open, and owns the connection.
    let connection = std::ptr::NonNull::new(unsafe { (library.XGetXCBConnection)(display.display?.as_ptr().cast()) })?;
    let mut xcb_window = XcbWindowHandle::new(NonZero::new(window.window.try_into().ok()?)?);
    xcb_window.visual_id = window.visual_id.try_into().ok().and_then(NonZero::new);
    Some((XcbDisplayHandle::new(Some(connection), display.screen).into(), xcb_window.into()))
}

#[cfg(not(all(unix, not(target_vendor = "apple"))))]
fn as_xcb(_: Handles) -> Option<Handles> {
    None
}
