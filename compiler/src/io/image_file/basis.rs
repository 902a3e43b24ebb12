//! Basis Universal textures in KTX 2 files, in ETC1S or UASTC. Only the largest level is read.

use super::{Failure, Limits, from_bytes};
use basisu::{DecodeFlags, SourceFormat, TargetFormat, Transcoder};
use image::DynamicImage;

/// The size of a UASTC block, which holds 4x4 texels.
const BLOCK_BYTES: u64 = 16;

pub fn decode(bytes: &[u8], limits: Limits) -> Result<DynamicImage, Failure> {
    // `ktx2::Reader` would also parse the data format descriptor, and overflows on some damaged ones.
    let too_short = || Failure::damaged("it ends within its header");
    let (header, rest) = bytes.split_first_chunk().ok_or_else(too_short)?;
    let header = ktx2::Header::from_bytes(header).map_err(Failure::damaged)?;
    let first_level = ktx2::LevelIndex::from_bytes(rest.first_chunk().ok_or_else(too_short)?);
    let (width, height) = (header.pixel_width, header.pixel_height);
    if let Some(format) = header.format {
        return Err(Failure::Unsupported(format!("it holds {format:?}, and KTX 2 is read only as ETC1S or UASTC")));
    }
    if header.face_count != 1 || header.layer_count > 1 || header.pixel_depth > 1 {
        return Err(Failure::Unsupported("it holds a cube, an array or a volume, and not one image".into()));
    }
    limits.check(width, height)?;
    // The transcoder allocates whatever length the level claims.
    let largest = u64::from(width.div_ceil(4)) * u64::from(height.div_ceil(4)) * BLOCK_BYTES;
    let claimed = first_level.uncompressed_byte_length;
    let damaged = |_| Failure::damaged("its Basis Universal data is damaged");
    let transcoder = Transcoder::new(bytes).map_err(damaged)?;
    match transcoder.source_format() {
        SourceFormat::Etc1s => {}
        SourceFormat::UastcLdr if claimed == largest => {}
        SourceFormat::UastcLdr => {
            return Err(Failure::damaged(format!("{width}x{height} texels do not take {claimed} bytes")));
        }
        other => {
            return Err(Failure::Unsupported(format!("it holds {other:?}, and KTX 2 is read only as ETC1S or UASTC")));
        }
    }
    from_bytes(width, height, 4, transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE).map_err(damaged)?)
}
