//! Reads how bright the environment is in each direction, for stills to sample.

use crate::error::Result;
use crate::scene::SkyDistribution;
use s72_pak::{Format, Pak, Scratch};

/// A finer mip level takes longer to read, and finds a sun no better.
const MAX_SIDE: u32 = 256;

pub fn read(pak: &Pak) -> Result<SkyDistribution> {
    let tables = pak.tables();
    let radiance = tables.environments.first().map(|environment| &tables.textures[environment.radiance as usize]);
    // The compiler writes no other kind. A still of one takes only the BRDF's directions, and is noisier.
    let usable = radiance.filter(|texture| texture.format == Format::E5B9G9R9_UFLOAT_PACK32).and_then(|texture| {
        Some((texture, (0..texture.levels.count).find(|&level| texture.level_size(level).0 <= MAX_SIDE)?))
    });
    let Some((texture, level)) = usable else { return Ok(SkyDistribution::unknown()) };
    let (stored, mut scratch) = (&tables.levels[texture.levels.range()][level as usize], Scratch::default());
    let start = u64::from(stored.offset);
    let texels = pak.read(stored.blob, start..start + texture.level_bytes(level), &mut scratch)?;
    let brightness: Vec<f32> =
        texels.as_chunks().0.iter().map(|&texel| channel_sum(u32::from_le_bytes(texel))).collect();
    Ok(SkyDistribution::new(texture.level_size(level).0, &brightness))
}

/// Three mantissas of 9 bits share an exponent that is biased by 15.
fn channel_sum(rgb9e5: u32) -> f32 {
    let mantissas: u32 = [0, 9, 18].map(|shift| rgb9e5 >> shift & 0x1FF).iter().sum();
    mantissas as f32 * 2_f32.powi((rgb9e5 >> 27) as i32 - 15 - 9)
}
