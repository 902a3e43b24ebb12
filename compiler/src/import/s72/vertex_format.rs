//! The `VkFormat`s that a vertex attribute can have, worked out from their names.

use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Numeric {
    Unorm,
    Snorm,
    Unsigned,
    Signed,
    Float,
    /// The 10- and 11-bit floats, which have no sign.
    SmallFloat,
    Srgb,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexFormat {
    /// The size of one element, in bytes.
    pub size: u64,
    numeric: Numeric,
    /// The first bit and the width of R, G, B and A. A width of 0 is a channel that it lacks.
    fields: [(u32, u32); 4],
}

/// Every format by its name, the most usual first.
pub fn all() -> &'static [(&'static str, VertexFormat)] {
    static OWNED: LazyLock<Vec<(String, VertexFormat)>> = LazyLock::new(generate);
    static ALL: LazyLock<Vec<(&str, VertexFormat)>> =
        LazyLock::new(|| OWNED.iter().map(|(name, format)| (name.as_str(), *format)).collect());
    &ALL
}

fn generate() -> Vec<(String, VertexFormat)> {
    use Numeric::*;
    const NUMERICS: [(&str, Numeric); 9] = [
        ("UFLOAT", SmallFloat),
        ("SFLOAT", Float),
        ("UINT", Unsigned),
        ("SINT", Signed),
        ("UNORM", Unorm),
        ("SNORM", Snorm),
        ("USCALED", Unsigned),
        ("SSCALED", Signed),
        ("SRGB", Srgb),
    ];
    let families: [(&[&str], &[_], bool); 6] = [
        (
            &["R32G32B32", "R32G32B32A32", "R32G32", "R32", "R64", "R64G64", "R64G64B64", "R64G64B64A64"],
            &NUMERICS[1..4],
            false,
        ),
        (&["R16", "R16G16", "R16G16B16", "R16G16B16A16"], &NUMERICS[1..8], false),
        (&["R8", "R8G8", "R8G8B8", "B8G8R8", "R8G8B8A8", "B8G8R8A8"], &NUMERICS[2..], false),
        (&["A8B8G8R8"], &NUMERICS[2..], true),
        (&["A2R10G10B10", "A2B10G10R10"], &NUMERICS[2..8], true),
        (&["B10G11R11"], &NUMERICS[..1], true),
    ];
    let mut formats = Vec::new();
    for (layouts, numerics, is_packed) in families {
        for (layout, &(suffix, numeric)) in
            layouts.iter().flat_map(|layout| numerics.iter().map(move |numeric| (layout, numeric)))
        {
            let channels = layout.chars().filter_map(|letter| "RGBA".find(letter));
            let mut parts: Vec<(usize, u32)> =
                channels.zip(layout.split(char::is_alphabetic).filter_map(|width| width.parse().ok())).collect();
            // A packed name starts at the highest bit, and any other at the first byte.
            if is_packed {
                parts.reverse();
            }
            let (mut fields, mut bits) = ([(0, 0); 4], 0);
            for (channel, width) in parts {
                (fields[channel], bits) = ((bits, width), bits + width);
            }
            let name = format!("{layout}_{suffix}{}", if is_packed { "_PACK32" } else { "" });
            formats.push((name, VertexFormat { size: (bits / 8).into(), numeric, fields }));
        }
    }
    formats
}

impl VertexFormat {
    /// The element at the start of `bytes`. Channels that it lacks are 0, 0, 0, 1, as in Vulkan.
    #[inline]
    pub fn decode<const N: usize>(&self, bytes: &[u8]) -> [f32; N] {
        std::array::from_fn(|channel| match (self.fields[channel], self.numeric) {
            ((_, 0), _) => f32::from(channel == 3),
            ((_, 32), Numeric::Float) => bytemuck::pod_read_unaligned(&bytes[4 * channel..][..4]),
            ((first, width), _) => self.convert(bit_field(bytes, first, width), width, channel),
        })
    }

    fn convert(&self, bits: u64, width: u32, channel: usize) -> f32 {
        let signed = (bits << (64 - width)) as i64 >> (64 - width);
        let largest = u64::MAX >> (64 - width);
        let fraction = bits as f32 / largest as f32;
        match self.numeric {
            Numeric::Srgb if channel < 3 && fraction <= 0.04045 => fraction / 12.92,
            Numeric::Srgb if channel < 3 => ((fraction + 0.055) / 1.055).powf(2.4),
            Numeric::Unorm | Numeric::Srgb => fraction,
            Numeric::Snorm => (signed as f32 / (largest >> 1) as f32).max(-1.0),
            Numeric::Unsigned => bits as f32,
            Numeric::Signed => signed as f32,
            Numeric::Float if width == 64 => f64::from_bits(bits) as f32,
            Numeric::Float => half::f16::from_bits(bits as u16).into(),
            // They have the exponent of a half, and a shorter mantissa.
            Numeric::SmallFloat => half::f16::from_bits((bits << (15 - width)) as u16).into(),
        }
    }
}

fn bit_field(bytes: &[u8], first: u32, width: u32) -> u64 {
    let covering = &bytes[first as usize / 8..(first + width).div_ceil(8) as usize];
    let mut word = [0; 8];
    word[..covering.len()].copy_from_slice(covering);
    u64::from_le_bytes(word) >> (first % 8) & u64::MAX >> (64 - width)
}
