//! What each of the machine's devices offers and lacks, and which one to use.

use super::enumerate::enumerate;
use super::loader::no_driver;
use super::{Instance, Surface};
use crate::error::{Error, Result};
use ash::vk::Handle;
use ash::{khr, vk};
use s72_shaders::FRAGMENT_IMAGES;
use std::ffi::CStr;

/// A device that has not been opened.
pub struct Adapter {
    pub physical: vk::PhysicalDevice,
    pub properties: vk::PhysicalDeviceProperties,
    pub features: vk::PhysicalDeviceFeatures,
    /// The driver's name and version, in its own words.
    pub driver: String,
    /// What a device that is not fully conformant, such as MoltenVK's, can do after all.
    pub portability: Option<vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'static>>,
    /// The queue family to draw with.
    pub queue: Option<(u32, vk::QueueFamilyProperties)>,
    /// What the player cannot do without. It is empty if the device will do.
    pub lacks: Vec<String>,
    extensions: Vec<vk::ExtensionProperties>,
}

impl Adapter {
    /// Every device, judged for drawing to `surface` if there is one.
    pub fn all(instance: &Instance, surface: Option<&Surface>) -> Vec<Self> {
        let raw = &instance.raw;
        // SAFETY: the instance is alive, and `out` has room for `count` devices.
        let all =
            enumerate(|count, out| unsafe { (raw.fp_v1_0().enumerate_physical_devices)(raw.handle(), count, out) });
        // The loader reports having no devices as an error.
        let all = all.unwrap_or_default().into_iter().filter(|physical| !physical.is_null());
        all.map(|physical| Self::new(raw, physical, surface)).collect()
    }

    /// Returns the devices that lack nothing and whose names contain `name`, best first. There is at least one.
    pub fn rank<'a>(all: &'a [Self], name: Option<&str>) -> Result<Vec<&'a Self>> {
        if all.is_empty() {
            return Err(no_driver("no Vulkan device was found"));
        }
        let name = name.unwrap_or_default();
        let named: Vec<_> = all.iter().filter(|it| it.name().to_lowercase().contains(&name.to_lowercase())).collect();
        if named.is_empty() {
            let names: Vec<_> = all.iter().map(|it| format!("\"{}\"", it.name())).collect();
            return Err(Error::new(format_args!("no device is called \"{name}\"; there is {}", names.join(", "))));
        }
        let rank = |adapter: &&Self| match adapter.properties.device_type {
            vk::PhysicalDeviceType::DISCRETE_GPU => 0,
            vk::PhysicalDeviceType::INTEGRATED_GPU => 1,
            vk::PhysicalDeviceType::CPU => 3,
            _ => 2,
        };
        let mut usable: Vec<_> = named.iter().copied().filter(|it| it.lacks.is_empty()).collect();
        if usable.is_empty() {
            let reasons: Vec<_> =
                named.iter().map(|it| format!("\"{}\" lacks {}", it.name(), it.lacks.join(" and "))).collect();
            return Err(no_driver(format_args!("no device will do ({})", reasons.join(", "))));
        }
        usable.sort_by_key(rank);
        Ok(usable)
    }

    /// Calls `open` on each of `ranked` until it succeeds, and tells it whether that device is the last.
    ///
    /// The last device's failure is the result. Those of the others go to `warn`.
    pub(super) fn open_first<T>(
        ranked: &[&Self],
        open: impl Fn(&Self, bool) -> Result<T>,
        warn: impl Fn(String),
    ) -> Result<T> {
        for pair in ranked.windows(2) {
            match open(pair[0], false) {
                Ok(opened) => return Ok(opened),
                Err(error) => warn(format!("\"{}\" failed: {error}; trying \"{}\"", pair[0].name(), pair[1].name())),
            }
        }
        open(ranked.last().expect("a ranking is never empty"), true)
    }

    pub fn name(&self) -> String {
        device_name(&self.properties)
    }

    pub fn offers(&self, extension: &CStr) -> bool {
        self.extensions.iter().any(|offered| offered.extension_name_as_c_str() == Ok(extension))
    }

    fn new(instance: &ash::Instance, physical: vk::PhysicalDevice, surface: Option<&Surface>) -> Self {
        let list_extensions = instance.fp_v1_0().enumerate_device_extension_properties;
        // SAFETY: the device comes from this instance, and `out` has room for `count` extensions.
        let (mut adapter, families) = unsafe {
            let adapter = Self {
                physical,
                properties: instance.get_physical_device_properties(physical),
                features: instance.get_physical_device_features(physical),
                driver: String::new(),
                portability: None,
                queue: None,
                lacks: Vec::new(),
                extensions: enumerate(|count, out| list_extensions(physical, std::ptr::null(), count, out))
                    .unwrap_or_default(),
            };
            (adapter, instance.get_physical_device_queue_family_properties(physical))
        };
        if adapter.properties.api_version >= vk::API_VERSION_1_2 {
            adapter.ask_for_details(instance);
        }
        let has_swapchains = adapter.offers(khr::swapchain::NAME);
        let mut drawing =
            (0..).zip(families).filter(|(_, it)| it.queue_flags.contains(vk::QueueFlags::GRAPHICS)).peekable();
        let draws = drawing.peek().is_some();
        adapter.queue = drawing
            .find(|&(index, _)| surface.is_none_or(|it| has_swapchains && it.is_reachable_from(physical, index)));
        let images = adapter.properties.limits.max_per_stage_descriptor_sampled_images;
        let enough_images = format!("room for {FRAGMENT_IMAGES} sampled images in a shader (it has {images})");
        let needs = [
            ("Vulkan 1.3", adapter.properties.api_version >= vk::API_VERSION_1_3),
            ("a graphics queue", draws),
            ("a way to draw to the window", !draws || adapter.queue.is_some()),
            ("comparison samplers", adapter.portability.is_none_or(|it| it.mutable_comparison_samplers == vk::TRUE)),
            (enough_images.as_str(), images as usize >= FRAGMENT_IMAGES),
        ];
        adapter.lacks = needs.into_iter().filter(|(_, is_met)| !is_met).map(|(need, _)| need.into()).collect();
        adapter
    }

    fn ask_for_details(&mut self, instance: &ash::Instance) {
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
        // SAFETY: the device has Vulkan 1.2, and so this query.
        unsafe { instance.get_physical_device_properties2(self.physical, &mut properties) };
        let words = [driver.driver_name_as_c_str(), driver.driver_info_as_c_str()];
        self.driver = words.map(|it| it.unwrap_or_default().to_string_lossy()).join(" ").trim().into();
        if self.offers(khr::portability_subset::NAME) {
            let mut portability = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
            let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut portability);
            // SAFETY: the device offers the structure's extension.
            unsafe { instance.get_physical_device_features2(self.physical, &mut features) };
            self.portability = Some(portability);
        }
    }
}

pub(super) fn device_name(properties: &vk::PhysicalDeviceProperties) -> String {
    properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned()
}
