//! The DDS or KTX environment map of a bim scene.

#![no_main]

const SCENE: &[u8] = br#"{"scene": "none.bim", "lights": {"sky": {"type": "environment", "radianceMap": "sky.dds"}}}"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| s72_fuzz::compile(&[("scene.json", SCENE), ("sky.dds", bytes)]));
