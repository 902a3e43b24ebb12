//! The chunked binary of a bim scene.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    s72_fuzz::compile(&[("scene.json", br#"{"scene": "scene.bim", "materials": {}}"#), ("scene.bim", bytes)]);
});
