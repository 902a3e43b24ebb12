//! Finds the library through which Vulkan is reached, and says what to install where there is none.

use crate::error::Error;
use std::path::{Path, PathBuf};

/// The libraries to try on the system `os`, best first. `sdk` is the value of `VULKAN_SDK`.
pub fn candidates(os: &str, sdk: Option<&Path>) -> Vec<PathBuf> {
    match os {
        "windows" => vec!["vulkan-1.dll".into()],
        "macos" => {
            // macOS searches none of the folders that the SDK and Homebrew install to.
            let sdk = sdk.map(|sdk| sdk.join("lib"));
            let folders = sdk.into_iter().chain(["", "/usr/local/lib", "/opt/homebrew/lib"].map(PathBuf::from));
            // MoltenVK can stand in for the loader, but then there are no layers.
            let names = ["libvulkan.1.dylib", "libvulkan.dylib", "libMoltenVK.dylib"];
            names.into_iter().flat_map(|name| folders.clone().map(move |folder| folder.join(name))).collect()
        }
        _ => vec!["libvulkan.so.1".into()],
    }
}

pub fn no_driver(cause: impl std::fmt::Display) -> Error {
    let remedy = if cfg!(target_os = "macos") {
        "install MoltenVK 1.3.0 or later, with `brew install molten-vk vulkan-loader` or as part of the Vulkan SDK"
    } else if cfg!(windows) {
        "install the current driver from your GPU's maker: AMD, Intel or NVIDIA"
    } else {
        "install your GPU's Vulkan driver; on Debian or Ubuntu, `sudo apt install libvulkan1 mesa-vulkan-drivers` also works without a GPU"
    };
    Error::new(format_args!("{cause}; {remedy}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn macos_tries_the_sdk_first_and_every_loader_before_moltenvk() {
        let tried = candidates("macos", Some(Path::new("/sdk")));
        let place = |path: &str| tried.iter().position(|it| it == Path::new(path)).unwrap();
        assert_eq!(place("/sdk/lib/libvulkan.1.dylib"), 0);
        for folder in ["", "/sdk/lib/", "/usr/local/lib/", "/opt/homebrew/lib/"] {
            assert!(place(&format!("{folder}libvulkan.dylib")) < place("/sdk/lib/libMoltenVK.dylib"));
            assert!(place(&format!("{folder}libMoltenVK.dylib")) > place("/opt/homebrew/lib/libvulkan.dylib"));
        }
    }
}
