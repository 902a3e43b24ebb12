//! An image of any format, as a texture and as a sky. The format is told by content, so the seeds choose the decoder.

#![no_main]

const SCENE: &str = r#"["s72-v2",
    {"type": "SCENE", "name": "scene", "roots": ["node"]},
    {"type": "NODE", "name": "node", "mesh": "mesh", "environment": "sky"},
    {"type": "ENVIRONMENT", "name": "sky", "radiance": {"src": "image", "type": "cube"}},
    {"type": "MATERIAL", "name": "paint", "lambertian": {"albedo": {"src": "image"}}},
    {"type": "MESH", "name": "mesh", "topology": "POINT_LIST", "count": 1, "material": "paint",
        "attributes": {"POSITION": {"src": "point.b72", "offset": 0, "stride": 12, "format": "R32G32B32_SFLOAT"}}}
]"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    s72_fuzz::compile(&[("scene", SCENE.as_bytes()), ("image", bytes), ("point.b72", &[0; 12])]);
});
