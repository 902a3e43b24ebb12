//! `s72play --doctor`: describes Vulkan on this machine, and tests it, in a report fit for a bug report.
//!
//! Each part is printed before the next is tried, so a driver that crashes leaves the report up to that point.
//! It may use every module but `cli`.

mod picture;
mod probe_window;

use crate::error::{Error, Result};
use crate::gpu::{Adapter, Capacity, Instance, Surface, Swapchain};
use crate::options::Options;
use ash::vk;
use std::fmt::Display;
use std::io::Write;

/// The variables that change which drivers, layers and display are used.
const VARIABLES: [&str; 12] = [
    "VULKAN_SDK",
    "VK_DRIVER_FILES",
    "VK_ICD_FILENAMES",
    "VK_ADD_DRIVER_FILES",
    "VK_LAYER_PATH",
    "VK_INSTANCE_LAYERS",
    "VK_LOADER_LAYERS_ENABLE",
    "MESA_VK_DEVICE_SELECT",
    "DISPLAY",
    "WAYLAND_DISPLAY",
    "XDG_CURRENT_DESKTOP",
    "WSL_DISTRO_NAME",
];

/// Fails if the player cannot work here. Having no display at all is no failure.
pub fn run(options: Options) -> Result<()> {
    use std::env::consts::{ARCH, OS};
    line("Program", format_args!("s72play {} on {OS}, {ARCH}", env!("CARGO_PKG_VERSION")));
    for (name, value) in VARIABLES.into_iter().filter_map(|name| Some((name, std::env::var_os(name)?))) {
        line("Environment", format_args!("{name}={}", value.display()));
    }
    let wanted = options.physical_device.clone();
    let instance = Instance::new(options.validate, &[]).inspect_err(|error| line("Vulkan", error))?;
    line("Loader", format_args!("{}, Vulkan {}", instance.library.display(), version(instance.version())));
    for (name, spec_version) in instance.layers() {
        line("Layer", format_args!("{name} {}", version(spec_version)));
    }
    let adapters = Adapter::all(&instance, None);
    adapters.iter().for_each(|adapter| describe(&instance, adapter));
    line(
        "Chosen",
        Adapter::rank(&adapters, wanted.as_deref())
            .inspect_err(|error| line("Chosen", format_args!("none: {error}")))?[0]
            .name(),
    );
    drop(instance);

    let window = probe_window::with_hidden_window(|window| {
        let surface = Surface::new(window, options.validate)?;
        let adapters = Adapter::all(&surface.instance, Some(&surface));
        for adapter in adapters.iter().filter(|adapter| !adapter.lacks.is_empty()) {
            line("Window", format_args!("{} lacks {}", adapter.name(), adapter.lacks.join(" and ")));
        }
        let kind = surface.kind();
        let swapchain = Swapchain::open(surface, wanted.as_deref(), |failure| line("Window", failure))?;
        Ok(format!("{kind}, drawn by {}", swapchain.gpu.name()))
    });
    let window = window.unwrap_or_else(|| Ok("there is no display; --screenshot and --headless need none".into()));
    line("Window", outcome(&window));
    let picture = picture::check(options);
    line("Test picture", outcome(&picture));
    picture.and(window).map(drop)
}

fn describe(instance: &Instance, adapter: &Adapter) {
    let Adapter { properties, features, .. } = adapter;
    let kind = match properties.device_type {
        vk::PhysicalDeviceType::DISCRETE_GPU => "discrete GPU",
        vk::PhysicalDeviceType::INTEGRATED_GPU => "integrated GPU",
        vk::PhysicalDeviceType::VIRTUAL_GPU => "virtual GPU",
        vk::PhysicalDeviceType::CPU => "software",
        _ => "other",
    };
    line("Device", adapter.name());
    line("  kind", format_args!("{kind}, id {:04x}:{:04x}", properties.vendor_id, properties.device_id));
    let subset = if adapter.portability.is_some() { " (portability subset)" } else { "" };
    line("  driver", format_args!("{}, Vulkan {}{subset}", adapter.driver, version(properties.api_version)));
    // The query needs Vulkan 1.1.
    if properties.api_version >= vk::API_VERSION_1_1 {
        let Capacity { local, shared, .. } = Capacity::of(instance, adapter);
        line("  memory", format_args!("{} MB of its own and {} MB shared", local / 1_000_000, shared / 1_000_000));
    }
    let optional = [
        ("BC textures", features.texture_compression_bc),
        ("anisotropic filtering", features.sampler_anisotropy),
        ("large points", features.large_points),
        ("a clamp on depth bias", features.depth_bias_clamp),
        ("timestamps", adapter.queue.map_or(0, |(_, family)| family.timestamp_valid_bits)),
    ];
    let missing: Vec<_> = optional.into_iter().filter(|&(_, has)| has == 0).map(|(name, _)| name).collect();
    line("  lacks", if adapter.lacks.is_empty() { "nothing that is needed".into() } else { adapter.lacks.join(", ") });
    if !missing.is_empty() {
        line("  does without", missing.join(", "));
    }
}

fn outcome(result: &Result<String>) -> String {
    result.clone().unwrap_or_else(|error: Error| format!("FAILED: {error}"))
}

fn version(packed: u32) -> String {
    format!("{}.{}.{}", vk::api_version_major(packed), vk::api_version_minor(packed), vk::api_version_patch(packed))
}

fn line(label: &str, text: impl Display) {
    // A closed pipe only means that the reader has seen enough.
    writeln!(std::io::stdout(), "{label:<15}{text}").ok();
}
