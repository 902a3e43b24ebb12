//! Joins the loader's chain of layers, as "Architecture of the Vulkan Loader Interfaces" describes.

use crate::{device, physical, swapchain};
use ash::vk;
use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::RwLock;

/// `VkLayerInstanceCreateInfo` and `VkLayerDeviceCreateInfo`, which start alike.
#[repr(C)]
struct LoaderInfo {
    s_type: vk::StructureType,
    p_next: *const c_void,
    function: u32,
    link: *mut Link,
}

/// The value of `LoaderInfo::function` with which it holds a link.
const LINK_INFO: u32 = 0;

/// `VkLayerDeviceLink`. The last field of `VkLayerInstanceLink` is another function, which is not used here.
#[repr(C)]
struct Link {
    next: *mut Link,
    get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    get_device_proc_addr: vk::PFN_vkGetDeviceProcAddr,
}

static INSTANCE: RwLock<Option<(vk::PFN_vkGetInstanceProcAddr, vk::Instance)>> = RwLock::new(None);
static DEVICE: RwLock<Option<(vk::PFN_vkGetDeviceProcAddr, vk::Device)>> = RwLock::new(None);

/// The next function of each hooked command. They are looked up at creation: later the loader gives the top of the chain.
static NEXT: RwLock<BTreeMap<&str, vk::PFN_vkVoidFunction>> = RwLock::new(BTreeMap::new());

/// The physical device of each device that has been made.
static OPENED: RwLock<Vec<vk::PhysicalDevice>> = RwLock::new(Vec::new());

/// Whether the current device was made on the same physical device as the first.
pub fn is_first_device() -> bool {
    let opened = OPENED.read().unwrap();
    opened.first() == opened.last()
}

pub fn next_function(name: &str) -> unsafe extern "system" fn() {
    NEXT.read().unwrap()[name].unwrap()
}

unsafe fn remember(names: &[&'static str], look_up: unsafe fn(&CStr) -> vk::PFN_vkVoidFunction) {
    NEXT.write().unwrap().extend(names.iter().map(|&name| (name, look_up(&CString::new(name).unwrap()))));
}

unsafe fn next_of_instance(name: &CStr) -> vk::PFN_vkVoidFunction {
    let (get, instance) = (*INSTANCE.read().unwrap())?;
    get(instance, name.as_ptr())
}

unsafe fn next_of_device(name: &CStr) -> vk::PFN_vkVoidFunction {
    let (get, device) = (*DEVICE.read().unwrap())?;
    get(device, name.as_ptr())
}

/// Declares hooks, and `find`, which looks one up by name. In each, `$next` is the same command further down the chain.
macro_rules! hooks {
    ($(fn $name:ident($($argument:ident: $kind:ty),* $(,)?) $(-> $result:ty)?, $next:ident $body:block)*) => {
        $(#[allow(non_snake_case)]
        unsafe extern "system" fn $name($($argument: $kind),*) $(-> $result)? {
            let $next = std::mem::transmute::<unsafe extern "system" fn(), unsafe extern "system" fn($($kind),*) $(-> $result)?>($crate::chain::next_function(stringify!($name)));
            $body
        })*

        pub const NAMES: &[&str] = &[$(stringify!($name)),*];

        pub unsafe fn find(name: &std::ffi::CStr) -> ash::vk::PFN_vkVoidFunction {
            $(if name.to_bytes() == stringify!($name).as_bytes() {
                return Some(std::mem::transmute::<*const (), unsafe extern "system" fn()>($name as *const ()));
            })*
            None
        }
    };
}
pub(crate) use hooks;

/// The structures of a `pNext` chain that have this type.
pub unsafe fn chained<T>(first: *const c_void, s_type: vk::StructureType) -> impl Iterator<Item = *mut T> {
    let start = std::ptr::NonNull::new(first.cast::<vk::BaseOutStructure>().cast_mut());
    std::iter::successors(start, |it| std::ptr::NonNull::new(it.as_ref().p_next))
        .filter(move |it| it.as_ref().s_type == s_type)
        .map(|it| it.as_ptr().cast())
}

/// Takes this layer's link, and leaves the next one for the layer below.
unsafe fn take_link(first: *const c_void, s_type: vk::StructureType) -> Link {
    let info = chained::<LoaderInfo>(first, s_type).find(|&it| (*it).function == LINK_INFO).unwrap();
    let link = (*info).link.read();
    assert!(link.next.is_null(), "the pretend GPU must be the last layer, or validation would see the real limits");
    (*info).link = link.next;
    link
}

unsafe extern "system" fn create_instance(
    info: *const vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    instance: *mut vk::Instance,
) -> vk::Result {
    let get = take_link((*info).p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO).get_instance_proc_addr;
    let next: vk::PFN_vkCreateInstance = std::mem::transmute(get(vk::Instance::null(), c"vkCreateInstance".as_ptr()));
    let result = next(info, allocator, instance);
    if result == vk::Result::SUCCESS {
        *INSTANCE.write().unwrap() = Some((get, *instance));
        remember(physical::NAMES, next_of_instance);
    }
    result
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    device: *mut vk::Device,
) -> vk::Result {
    let get = take_link((*info).p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO).get_device_proc_addr;
    let next: vk::PFN_vkCreateDevice = std::mem::transmute(next_of_instance(c"vkCreateDevice"));
    // The loader drops the extensions that the driver lacks, and the driver skips structures that it does not know.
    let result = next(physical, info, allocator, device);
    if result == vk::Result::SUCCESS {
        *DEVICE.write().unwrap() = Some((get, *device));
        OPENED.write().unwrap().push(physical);
        remember(device::NAMES, next_of_device);
        remember(swapchain::NAMES, next_of_device);
    }
    result
}

#[unsafe(export_name = "vkGetInstanceProcAddr")]
unsafe extern "system" fn get_instance_proc_addr(_: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction {
    let name = CStr::from_ptr(name);
    let own = match name.to_bytes() {
        b"vkCreateInstance" => create_instance as *const (),
        b"vkCreateDevice" => create_device as *const (),
        b"vkGetInstanceProcAddr" => get_instance_proc_addr as *const (),
        b"vkGetDeviceProcAddr" => get_device_proc_addr as *const (),
        _ => return next_of_instance(name).map(|next| physical::find(name).unwrap_or(next)),
    };
    std::mem::transmute::<*const (), vk::PFN_vkVoidFunction>(own)
}

#[unsafe(export_name = "vkGetDeviceProcAddr")]
unsafe extern "system" fn get_device_proc_addr(_: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    let name = CStr::from_ptr(name);
    if name == c"vkGetDeviceProcAddr" {
        return std::mem::transmute::<*const (), vk::PFN_vkVoidFunction>(get_device_proc_addr as *const ());
    }
    next_of_device(name).map(|next| device::find(name).or(swapchain::find(name)).unwrap_or(next))
}
