//! A texture in its final format, and how its mip levels are shared out among blobs.

use crate::bake::store::Asset;
use s72_pak::{Format, Level, Run, Texture};

/// The levels of a texture with no side longer than this share a blob, which a player loads first.
pub const TAIL_SIDE: u32 = 128;

#[derive(Clone, Debug, PartialEq)]
pub struct BakedTexture {
    pub format: Format,
    pub width: u32,
    pub height: u32,
    /// 1, or 6 for a cube.
    pub faces: u32,
    /// Largest first, each laid out as [`s72_pak::Level`] says.
    pub levels: Vec<Vec<u8>>,
}

/// Gives each level longer than `tail_side` a blob, and the rest one between them. Returns the texture's index.
pub fn add_texture(asset: &mut Asset<Vec<u8>>, baked: BakedTexture, tail_side: u32) -> u32 {
    let BakedTexture { format, width, height, faces, levels: contents } = baked;
    let levels = Run { first: asset.tables.levels.len() as u32, count: contents.len() as u32 };
    let mut in_tail = false;
    for (number, content) in contents.into_iter().enumerate() {
        let mut offset = 0;
        match asset.blobs.last_mut() {
            Some(tail) if in_tail => {
                offset = tail.len().next_multiple_of(16);
                tail.resize(offset, 0);
                tail.extend(content);
            }
            _ => asset.blobs.push(content),
        }
        asset.tables.levels.push(Level { blob: asset.blobs.len() as u32 - 1, offset: offset as u32 });
        in_tail = width.max(height) >> number <= tail_side;
    }
    asset.tables.textures.push(Texture { name: Run::default(), format, width, height, faces, levels });
    asset.tables.textures.len() as u32 - 1
}
