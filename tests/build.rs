//! Tells the tests which optional inputs there are, so that a test that lacks its input reports as ignored.

fn main() {
    for (variable, name) in [
        ("S72_BLENDER_PYTHON", "blender"),
        ("S72_CHROMIUM", "chromium"),
        ("S72_CORPUS", "corpus"),
        ("S72_GLTF_OPTIMISERS", "gltf_optimisers"),
        ("S72_GLTF_VALIDATOR", "gltf_validator"),
    ] {
        println!("cargo::rerun-if-env-changed={variable}");
        println!("cargo::rustc-check-cfg=cfg({name})");
        if std::env::var_os(variable).is_some_and(|path| !path.is_empty()) {
            println!("cargo::rustc-cfg={name}");
        }
    }
}
