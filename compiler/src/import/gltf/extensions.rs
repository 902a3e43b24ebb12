//! Which extensions are read, and what becomes of a file that needs another.

use crate::diagnostic::{Diagnostics, Place, codes};
use serde_json::Value;

pub const CLEARCOAT: &str = "KHR_materials_clearcoat";
pub const SHEEN: &str = "KHR_materials_sheen";
pub const DRACO: &str = "KHR_draco_mesh_compression";
pub const VARIANTS: &str = "KHR_materials_variants";
pub const VISIBILITY: &str = "KHR_node_visibility";
pub const MESHOPT: [&str; 2] = ["KHR_meshopt_compression", "EXT_meshopt_compression"];
/// Those that give a texture another image.
pub const IMAGE_FORMATS: [&str; 3] = ["EXT_texture_webp", "MSFT_texture_dds", "KHR_texture_basisu"];

const OTHERS_READ: &[&str] = &[
    CLEARCOAT,
    DRACO,
    SHEEN,
    VARIANTS,
    VISIBILITY,
    crate::import::gltf_ibl::EXTENSION,
    "EXT_mesh_gpu_instancing",
    "KHR_animation_pointer",
    "KHR_lights_punctual",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];

fn is_read(name: &str) -> bool {
    [OTHERS_READ, &MESHOPT, &IMAGE_FORMATS].iter().any(|names| names.contains(&name))
}

/// Whether the rest of a file means the same without it. Names have the form `VENDOR_scope_feature`.
fn leaves_data_alone(name: &str) -> bool {
    let scope = name.split('_').nth(1).unwrap_or_default();
    ["materials", "lights", "techniques", "xmp"].contains(&scope)
}

/// Reports each extension that is not read. Returns `None` if the file cannot be understood without one.
pub fn check(document: &Value, top: &Place, diagnostics: &mut Diagnostics) -> Option<()> {
    let unread = |key: &'static str| {
        let names = document[key].as_array().into_iter().flatten().enumerate();
        names.filter_map(move |(index, name)| {
            Some((name.as_str().filter(|name| !is_read(name))?, top.key(key).key(index)))
        })
    };
    let (harmless, fatal): (Vec<_>, Vec<_>) =
        unread("extensionsRequired").partition(|(name, _)| leaves_data_alone(name));
    for (name, place) in &fatal {
        let message = format!("the file requires the extension {name}, which is not implemented");
        diagnostics
            .report(codes::model::REQUIRED_EXTENSION, message)
            .at(place.clone())
            .help("export it again without that extension");
    }
    if !fatal.is_empty() {
        return None;
    }
    for (name, place) in unread("extensionsUsed").filter(|(name, _)| harmless.iter().all(|(other, _)| other != name)) {
        diagnostics.report(codes::scene::IGNORED, format!("the extension {name} has no effect")).at(place);
    }
    for (name, place) in harmless {
        let message = format!("the required extension {name} has no effect, so the model may not look as it should");
        diagnostics.report(codes::scene::IGNORED, message).at(place);
    }
    Some(())
}
