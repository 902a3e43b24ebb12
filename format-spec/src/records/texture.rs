//! Textures and their mip levels.

use super::Run;

codes! {
    /// A texel format. Each code is the `VkFormat` of the same name.
    Format {
        /// A scalar.
        R8_UNORM = 9,
        /// A normal's x and y.
        R8G8_UNORM = 16,
        /// Linear colour and alpha.
        R8G8B8A8_UNORM = 37,
        /// sRGB colour and linear alpha.
        R8G8B8A8_SRGB = 43,
        /// The split-sum table.
        R16G16_UNORM = 77,
        /// The reflection cubes of [`BakedLighting`](super::BakedLighting), and nothing else.
        R16G16B16A16_SFLOAT = 97,
        /// The table of [`BakedLighting`](super::BakedLighting), and nothing else.
        R32G32B32A32_UINT = 107,
        /// Colour of high dynamic range, with a shared exponent.
        E5B9G9R9_UFLOAT_PACK32 = 123,
        /// A compressed scalar.
        BC4_UNORM_BLOCK = 139,
        /// A compressed normal's x and y.
        BC5_UNORM_BLOCK = 141,
        /// Compressed linear colour and alpha.
        BC7_UNORM_BLOCK = 145,
        /// Compressed sRGB colour and linear alpha.
        BC7_SRGB_BLOCK = 146,
    }
}

impl Format {
    /// Texels along each side of a block: 4 if compressed, else 1.
    pub fn block_side(self) -> u32 {
        match self {
            Self::BC4_UNORM_BLOCK | Self::BC5_UNORM_BLOCK | Self::BC7_UNORM_BLOCK | Self::BC7_SRGB_BLOCK => 4,
            _ => 1,
        }
    }

    /// Bytes per block.
    pub fn block_bytes(self) -> u32 {
        match self {
            Self::R8_UNORM => 1,
            Self::R8G8_UNORM => 2,
            Self::BC4_UNORM_BLOCK | Self::R16G16B16A16_SFLOAT => 8,
            Self::R32G32B32A32_UINT => 16,
            Self::BC5_UNORM_BLOCK | Self::BC7_UNORM_BLOCK | Self::BC7_SRGB_BLOCK => 16,
            _ => 4,
        }
    }

    /// Bytes in one tightly packed image of this many texels.
    pub fn image_bytes(self, width: u32, height: u32) -> u64 {
        let blocks = |texels: u32| u64::from(texels.div_ceil(self.block_side()));
        (blocks(width) * blocks(height)).saturating_mul(self.block_bytes().into())
    }
}

record! {
    /// A 2D texture or a cube.
    Texture[32] {
        /// The name, as a run of the string table.
        name: Run,
        /// How its texels are stored.
        format: Format,
        /// The width of level 0, in texels; at most [`Texture::MAX_SIDE`].
        width: u32,
        /// The height of level 0, in texels; at most [`Texture::MAX_SIDE`].
        height: u32,
        /// 1, or 6 for a cube: +x, -x, +y, -y, +z, -z.
        faces: u32,
        /// The texture's mip levels, largest first. There is at least one.
        levels: Run,
    }
}

impl Texture {
    /// The most texels along a side.
    pub const MAX_SIDE: u32 = 16384;

    /// Width and height of a mip level.
    pub fn level_size(&self, level: u32) -> (u32, u32) {
        let side = |texels: u32| texels.checked_shr(level).unwrap_or(0).max(1);
        (side(self.width), side(self.height))
    }

    /// Bytes in a mip level, all faces together.
    pub fn level_bytes(&self, level: u32) -> u64 {
        let (width, height) = self.level_size(level);
        self.format.image_bytes(width, height).saturating_mul(self.faces.into())
    }
}

record! {
    /// Where one mip level lies: face after face, row after row, tightly packed.
    Level[8] {
        /// The blob. Large levels have their own, and the small ones of a texture share one.
        blob: u32,
        /// Bytes into that blob; a multiple of 16.
        offset: u32,
    }
}
