//! Names objects and labels passes for the validation layers and capture tools. Without either, it does nothing.

use super::Gpu;
use ash::{ext, vk};
use std::ffi::{CStr, CString};
use std::fmt::Display;

/// Ends its label when dropped, which must be before its command buffer ends.
pub struct Label<'a>(&'a ext::debug_utils::Device, vk::CommandBuffer);

impl Gpu {
    /// Names an object that no other thread uses yet.
    pub fn set_name(&self, object: impl vk::Handle, name: impl Display) {
        let Some(debug) = &self.debug else { return };
        // Names come from paks, and may hold any character.
        let name = CString::new(name.to_string().replace('\0', " ")).unwrap_or_default();
        let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object).object_name(&name);
        // SAFETY: the extension is on, and the object is this device's. A failure costs only the name.
        unsafe { debug.set_debug_utils_object_name(&info) }.ok();
    }

    /// Labels what is recorded in `buffer` for as long as the result lives.
    pub fn label(&self, buffer: vk::CommandBuffer, name: &CStr) -> Option<Label<'_>> {
        let debug = self.debug.as_ref()?;
        // SAFETY: the extension is on, and the buffer is recording.
        unsafe { debug.cmd_begin_debug_utils_label(buffer, &vk::DebugUtilsLabelEXT::default().label_name(name)) };
        Some(Label(debug, buffer))
    }
}

impl Drop for Label<'_> {
    fn drop(&mut self) {
        // SAFETY: the buffer is still recording, and this label is its innermost.
        unsafe { self.0.cmd_end_debug_utils_label(self.1) }
    }
}
