//! The Vulkan instance, and the validation layers.

use super::enumerate::enumerate;
use super::loader::{candidates, no_driver};
use crate::error::{Error, Level, Result, say};
use ash::{ext, khr, vk};
use std::ffi::{CStr, c_char, c_void};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

static VALIDATION_FAILED: AtomicBool = AtomicBool::new(false);

/// Whether the validation layers have said anything.
pub fn validation_failed() -> bool {
    VALIDATION_FAILED.load(Ordering::Relaxed)
}

pub struct Instance {
    pub raw: ash::Instance,
    messenger: Option<(ext::debug_utils::Instance, vk::DebugUtilsMessengerEXT)>,
    has_debug_utils: bool,
    pub entry: ash::Entry,
    /// The file that `entry` was loaded from, or just its name if the system found it.
    pub library: PathBuf,
}

impl Instance {
    pub fn new(validate: bool, surface_extensions: &[*const c_char]) -> Result<Arc<Self>> {
        let _span = tracing::info_span!("create instance").entered();
        if cfg!(windows) {
            // Old versions of this implicit layer can hide every device. All that it does is choose one, as we do.
            // SAFETY: on Windows, any thread may change the environment at any time.
            unsafe { std::env::set_var("DISABLE_LAYER_AMD_SWITCHABLE_GRAPHICS_1", "1") };
        }
        let sdk = std::env::var_os("VULKAN_SDK").map(PathBuf::from);
        let mut first_error = None;
        for library in candidates(std::env::consts::OS, sdk.as_deref()) {
            // SAFETY: loading a Vulkan loader or driver runs nothing but its own initialisers.
            let Ok(entry) = (unsafe { ash::Entry::load_from(&library) }) else { continue };
            // A loader that finds no driver must not hide a driver that works alone.
            match Self::start(entry, library, validate, surface_extensions) {
                Ok(instance) => return Ok(instance),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        Err(first_error.unwrap_or_else(|| no_driver("the Vulkan loader is not installed")))
    }

    /// The newest Vulkan that the library knows.
    pub fn version(&self) -> u32 {
        // SAFETY: the query has no requirements.
        unsafe { self.entry.try_enumerate_instance_version() }.ok().flatten().unwrap_or(vk::API_VERSION_1_0)
    }

    /// The names and versions of the layers that are installed.
    pub fn layers(&self) -> Vec<(String, u32)> {
        // SAFETY: `out` has room for `count` layers.
        let layers =
            enumerate(|count, out| unsafe { (self.entry.fp_v1_0().enumerate_instance_layer_properties)(count, out) });
        let name =
            |layer: &vk::LayerProperties| layer.layer_name_as_c_str().unwrap_or_default().to_string_lossy().into();
        layers.unwrap_or_default().iter().map(|layer| (name(layer), layer.spec_version)).collect()
    }

    /// Whether the validation layers or a capture tool such as RenderDoc would show names and labels.
    pub(super) fn shows_names(&self, physical: vk::PhysicalDevice) -> bool {
        let list = self.raw.fp_v1_3().get_physical_device_tool_properties;
        // SAFETY: the instance and the device have Vulkan 1.3, and `out` has room for `count` tools.
        let tools = || enumerate(|count, out| unsafe { list(physical, count, out) }).unwrap_or_default();
        let captures = |tool: &vk::PhysicalDeviceToolProperties| {
            tool.purposes.intersects(vk::ToolPurposeFlags::TRACING | vk::ToolPurposeFlags::DEBUG_MARKERS_EXT)
        };
        self.messenger.is_some()
            || (self.has_debug_utils && self.version() >= vk::API_VERSION_1_3 && tools().iter().any(captures))
    }

    fn start(
        entry: ash::Entry,
        library: PathBuf,
        validate: bool,
        surface_extensions: &[*const c_char],
    ) -> Result<Arc<Self>> {
        // An old loader, or MoltenVK alone, lacks the second. Asking which there are would load every driver twice.
        let mut optional = &[ext::debug_utils::NAME, khr::portability_enumeration::NAME][..];
        let instance = loop {
            match (create(&entry, validate, surface_extensions, optional), optional) {
                (Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT), [fewer @ .., _]) => optional = fewer,
                (other, _) => break other,
            }
        };
        let raw = instance.map_err(|result| match result {
            vk::Result::ERROR_LAYER_NOT_PRESENT => Error::new(
                "--debug needs Vulkan's validation layers: install vulkan-validationlayers, or the Vulkan SDK",
            ),
            vk::Result::ERROR_EXTENSION_NOT_PRESENT if !surface_extensions.is_empty() => {
                no_driver("no Vulkan driver can draw to this kind of window")
            }
            vk::Result::ERROR_INCOMPATIBLE_DRIVER | vk::Result::ERROR_EXTENSION_NOT_PRESENT => {
                no_driver("no Vulkan driver was found")
            }
            other => no_driver(format_args!("Vulkan did not start ({other:?})")),
        })?;
        let mut instance = Self { raw, messenger: None, has_debug_utils: !optional.is_empty(), entry, library };
        if validate {
            let debug = ext::debug_utils::Instance::new(&instance.entry, &instance.raw);
            // SAFETY: the extension is enabled, and the callback has no state.
            let messenger = unsafe { debug.create_debug_utils_messenger(&messenger_info(), None)? };
            instance.messenger = Some((debug, messenger));
        }
        Ok(Arc::new(instance))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every other child of the instance holds an `Arc` of it, and so is gone.
        unsafe {
            if let Some((debug, messenger)) = &self.messenger {
                debug.destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

fn create(
    entry: &ash::Entry,
    validate: bool,
    surface_extensions: &[*const c_char],
    optional: &[&CStr],
) -> ash::prelude::VkResult<ash::Instance> {
    let application = vk::ApplicationInfo::default().application_name(c"s72play").api_version(vk::API_VERSION_1_3);
    let mut info = vk::InstanceCreateInfo::default().application_info(&application);
    let mut extensions = surface_extensions.to_vec();
    extensions.extend(optional.iter().map(|name| name.as_ptr()));
    if optional.contains(&khr::portability_enumeration::NAME) {
        // This lists drivers such as MoltenVK too.
        info = info.flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
    }
    let layers = [VALIDATION_LAYER.as_ptr()];
    let checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
    let mut features = vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
    let mut messenger = messenger_info();
    if validate {
        // The layer offers `debug_utils` too, so that is never left out here.
        extensions.push(ext::validation_features::NAME.as_ptr());
        info = info.enabled_layer_names(&layers).push_next(&mut features).push_next(&mut messenger);
    }
    // SAFETY: everything that `info` points to outlives the call.
    unsafe { entry.create_instance(&info.enabled_extension_names(&extensions), None) }
}

fn messenger_info() -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
    use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind};
    vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(Severity::WARNING | Severity::ERROR)
        .message_type(Kind::VALIDATION | Kind::PERFORMANCE)
        .pfn_user_callback(Some(report))
}

unsafe extern "system" fn report(
    _severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _kind: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    _user: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan passes data that is valid for the length of the call.
    let message = unsafe { (*data).message_as_c_str() }.unwrap_or_default();
    VALIDATION_FAILED.store(true, Ordering::Relaxed);
    say(Level::Error, format_args!("validation layer: {}", message.to_string_lossy()));
    vk::FALSE
}
