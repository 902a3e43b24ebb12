//! Every vertex format reads back what an independent encoder wrote, at any offset and stride.

use super::*;

/// A random value that a channel of this kind and width holds exactly, and its bits.
fn sample_channel(kind: &str, width: u32, is_alpha: bool, random: &mut Random) -> (f64, u64) {
    let bits = random.bits() >> (64 - width);
    let (range, half) = (2_f64.powi(width as i32), 2_f64.powi(width as i32 - 1));
    let signed = if bits as f64 >= half { bits as f64 - range } else { bits as f64 };
    // A normal float: a mantissa, an exponent near 0, and a sign if there is one.
    let mut float = |mantissa_bits: u32, bias: u64, has_sign: bool| {
        let (mantissa, exponent, sign) =
            (bits & ((1 << mantissa_bits) - 1), random.below(8) as u64, bits >> (width - 1) & u64::from(has_sign));
        let value = (1.0 + mantissa as f64 / 2_f64.powi(mantissa_bits as i32)) * 2_f64.powi(exponent as i32 - 4);
        (
            if sign == 1 { -value } else { value },
            sign << (width - 1) | (bias + exponent - 4) << mantissa_bits | mantissa,
        )
    };
    match (kind, width) {
        ("SFLOAT", 16) => float(10, 15, true),
        ("SFLOAT", 32) => float(23, 127, true),
        ("SFLOAT", _) => float(52, 1023, true),
        ("UFLOAT", _) => float(width - 5, 15, false),
        ("SRGB", _) if !is_alpha && bits > 10 => (((bits as f64 / 255.0 + 0.055) / 1.055).powf(2.4), bits),
        ("SRGB", _) if !is_alpha => (bits as f64 / 255.0 / 12.92, bits),
        ("UNORM" | "SRGB", _) => (bits as f64 / (range - 1.0), bits),
        ("SNORM", _) => ((signed / (half - 1.0)).max(-1.0), bits),
        ("UINT" | "USCALED", _) => (bits as f64, bits),
        _ => (signed, bits),
    }
}

/// Each format's name, and its channels and widths from the lowest bit up.
fn formats() -> Vec<(String, Vec<(char, u32)>)> {
    const FIXED: [&str; 6] = ["UNORM", "SNORM", "USCALED", "SSCALED", "UINT", "SINT"];
    let mut all = vec![("B10G11R11_UFLOAT_PACK32".to_owned(), vec![('R', 11), ('G', 11), ('B', 10)])];
    let mut add = |order: &str, widths: [u32; 4], kinds: &[&str], is_packed: bool| {
        let channels: Vec<_> = order.chars().zip(widths).collect();
        let mut parts: Vec<_> = channels.iter().map(|(letter, width)| format!("{letter}{width}")).collect();
        if is_packed {
            parts.reverse();
        }
        all.extend(kinds.iter().map(|kind| {
            (format!("{}_{kind}{}", parts.concat(), if is_packed { "_PACK32" } else { "" }), channels.clone())
        }));
    };
    let bytes = [&FIXED[..], &["SRGB"]].concat();
    for order in ["R", "RG", "RGB", "RGBA"] {
        add(order, [8; 4], &bytes, false);
        add(order, [16; 4], &[&FIXED[..], &["SFLOAT"]].concat(), false);
        [32, 64].into_iter().for_each(|width| add(order, [width; 4], &["UINT", "SINT", "SFLOAT"], false));
    }
    ["BGR", "BGRA"].into_iter().for_each(|order| add(order, [8; 4], &bytes, false));
    ["RGBA", "BGRA"].into_iter().for_each(|order| add(order, [10, 10, 10, 2], &FIXED, true));
    add("RGBA", [8; 4], &bytes, true);
    all
}

#[test]
fn every_format_round_trips() {
    const COUNT: usize = 8;
    let (folder, mut random) = (Folder::new(), Random(9));
    let mut scene = SceneFile::new(&folder);
    let mut expected = std::collections::HashMap::new();
    for (name, channels) in formats() {
        let size = channels.iter().map(|&(_, width)| width as usize).sum::<usize>() / 8;
        let (offset, stride) = (random.below(9), size + random.below(7));
        let mut bytes = vec![0; offset + (COUNT - 1) * stride + size];
        let mut points = [[0.0; 3]; COUNT];
        for (index, point) in points.iter_mut().enumerate() {
            let mut bit = 8 * (offset + index * stride);
            for &(letter, width) in &channels {
                let (value, bits) = sample_channel(name.split('_').nth(1).unwrap(), width, letter == 'A', &mut random);
                (0..width as usize)
                    .for_each(|each| bytes[(bit + each) / 8] |= ((bits >> each & 1) as u8) << ((bit + each) % 8));
                bit += width as usize;
                "RGB".find(letter).into_iter().for_each(|axis| point[axis] = value as f32);
            }
        }
        folder.write(&name, bytes);
        let position = json!({"src": name, "offset": offset, "stride": stride, "format": name});
        scene.add(
            "MESH",
            &name,
            json!({"topology": "POINT_LIST", "count": COUNT, "attributes": {"POSITION": position}}),
        );
        scene.root(&name, json!({"mesh": name}));
        expected.insert(name, points);
    }
    folder.compile(scene.save(), &["--strict"]);

    let pak = folder.pak();
    assert_eq!(pak.tables().meshes.len(), expected.len());
    for mesh in &pak.tables().meshes {
        let (name, blob) = (pak.tables().name(mesh.name), pak.read_blob(mesh.blob).unwrap());
        let positions: Vec<glam::Vec3> = bytemuck::pod_collect_to_vec(&blob[..12 * mesh.vertex_count as usize]);
        for point in expected[name].map(glam::Vec3::from) {
            assert!(
                positions.iter().any(|&position| position.abs_diff_eq(point, 1e-6 * point.abs().max_element())),
                "{name}: no {point} in {positions:?}"
            );
        }
    }
}
