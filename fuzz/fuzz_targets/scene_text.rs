//! The scene file of any format. The format is told by content, so the seeds choose which importer is fuzzed.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let numbers: Vec<f32> = (0..240).map(|index| (index * index % 7) as f32 / 3.0).collect();
    s72_fuzz::compile(&[("scene", bytes), ("data.b72", bytemuck::cast_slice(&numbers)), ("part.aff", b"s 0 0 0 1")]);
});
