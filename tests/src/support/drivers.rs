//! Chooses the Vulkan drivers and layers that a folder's player runs on.

use super::{Folder, repository, wait_for};
use s72_pretend_gpu as layer;
use serde_json::json;
use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub use s72_pretend_gpu::PROFILES as PRETEND_GPUS;

const VALIDATION: &str = "VK_LAYER_KHRONOS_validation";
const SYSTEM_MANIFESTS: &str = "/usr/share/vulkan";

#[derive(Clone, Copy)]
pub enum Driver {
    Lavapipe,
    /// A test that uses it is marked `#[cfg_attr(not(chromium), ignore = "needs SwiftShader: set S72_CHROMIUM")]`.
    SwiftShader,
}

impl Driver {
    fn manifest(self) -> PathBuf {
        match self {
            Self::SwiftShader => chromium("vk_swiftshader_icd.json"),
            Self::Lavapipe => {
                let names = [format!("lvp_icd.{ARCH}.json"), "lvp_icd.json".into()];
                let paths = names.map(|name| Path::new(SYSTEM_MANIFESTS).join("icd.d").join(name));
                paths.into_iter().find(|path| path.exists()).expect("lavapipe is installed")
            }
        }
    }
}

/// A file among Chromium's libraries.
fn chromium(name: &str) -> PathBuf {
    repository().join(std::env::var_os("S72_CHROMIUM").expect("this test needs S72_CHROMIUM")).join(name)
}

fn joined(paths: impl IntoIterator<Item = PathBuf>) -> OsString {
    std::env::join_paths(paths).unwrap()
}

impl Folder {
    /// Installs only these drivers, with Chromium's newer validation layer if there is one.
    pub fn use_drivers(&self, drivers: &[Driver]) {
        self.set_variables(vec![
            ("VK_ICD_FILENAMES", joined(drivers.iter().map(|driver| driver.manifest()))),
            ("VK_LAYER_PATH", self.validation_manifest().into()),
        ]);
    }

    /// Presents lavapipe as one of [`PRETEND_GPUS`], with these rules from the start, and forgets the calls so far.
    pub fn pretend(&self, profile: &str, rules: &str) {
        self.pretend_several(1, profile, rules);
    }

    /// As [`Self::pretend`], on a machine with this many such devices.
    pub fn pretend_several(&self, count: usize, profile: &str, rules: &str) {
        let driver = std::fs::read(Driver::Lavapipe.manifest()).unwrap();
        let drivers = (0..count).map(|index| self.write(&format!("drivers/{index}.json"), &driver));
        let library =
            std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}s72_pretend_gpu{DLL_SUFFIX}"));
        let manifest = self.layer_manifest(layer::NAME, &library, &[]);
        self.write(layer::CALLS_FILE, "");
        self.write(layer::FAULTS_FILE, rules);
        // Some loaders order the layers by their path, and others by their names here.
        self.set_variables(vec![
            ("VK_ICD_FILENAMES", joined(drivers)),
            ("VK_LAYER_PATH", joined([self.validation_manifest(), manifest])),
            ("VK_INSTANCE_LAYERS", joined([VALIDATION.into(), layer::NAME.into()])),
            (layer::PROFILE_VARIABLE, profile.into()),
            (layer::FOLDER_VARIABLE, self.as_ref().into()),
        ]);
    }

    /// Replaces the rules of a pretend GPU that is running. They hold from its next call.
    pub fn inject(&self, rules: &str) {
        std::fs::rename(self.write("next-faults", rules), self.path(layer::FAULTS_FILE)).unwrap();
    }

    /// The pretend GPU's notes that start with `words`.
    pub fn calls(&self, words: &str) -> Vec<String> {
        let text = String::from_utf8(self.read(layer::CALLS_FILE)).unwrap();
        text.lines().filter(|line| line.starts_with(words)).map(String::from).collect()
    }

    #[track_caller]
    pub fn wait_for_calls(&self, words: &str, count: usize) {
        wait_for(words, || (self.calls(words).len() >= count).then_some(()));
    }

    /// The folder of a manifest for the newest validation layer at hand.
    fn validation_manifest(&self) -> PathBuf {
        let name = "libVkLayer_khronos_validation.so";
        let library = if cfg!(chromium) { chromium(name) } else { name.into() };
        self.layer_manifest(VALIDATION, &library, &["VK_EXT_debug_utils", "VK_EXT_validation_features"])
    }

    fn layer_manifest(&self, name: &str, library: &Path, extensions: &[&str]) -> PathBuf {
        let extensions: Vec<_> = extensions.iter().map(|name| json!({"name": name, "spec_version": "1"})).collect();
        let layer = json!({
            "name": name, "description": name, "type": "GLOBAL", "library_path": library,
            "api_version": "1.3.239", "implementation_version": "1", "instance_extensions": extensions,
        });
        let manifest = json!({"file_format_version": "1.1.0", "layer": layer});
        self.write(&format!("{name}/layer.json"), manifest.to_string());
        self.path(name)
    }
}
