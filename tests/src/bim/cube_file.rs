//! Writes small cube maps.

/// The side of every cube map here: that of one compressed block.
const SIZE: u32 = 4;

fn bytes(words: &[u32]) -> &[u8] {
    bytemuck::cast_slice(words)
}

/// Six faces, each with the same number of bytes. `smaller_levels` of junk follow each, as two more mips.
pub fn dds(dxgi_format: u32, faces: &[Vec<u8>], smaller_levels: usize) -> Vec<u8> {
    let mut header = [0; 37];
    header[..8].copy_from_slice(&[u32::from_le_bytes(*b"DDS "), 124, 0x2_1007, SIZE, SIZE, 0, 0, 3]);
    header[19..22].copy_from_slice(&[32, 4, u32::from_le_bytes(*b"DX10")]);
    header[27..29].copy_from_slice(&[0x40_1008, 0xfe00]);
    header[32..].copy_from_slice(&[dxgi_format, 3, 4, 1, 0]);
    let faces = faces.iter().flat_map(|face| [face.clone(), vec![0x55; smaller_levels]]);
    bytes(&header).iter().copied().chain(faces.flatten()).collect()
}

pub fn ktx_1([gl_type, format, internal_format]: [u32; 3], faces: &[Vec<u8>]) -> Vec<u8> {
    let header = [0x0403_0201, gl_type, 1, format, internal_format, format, SIZE, SIZE, 0, 0, 6, 1, 8];
    let key_value_and_length = [4, u32::from_le_bytes(*b"k\0v\0"), faces[0].len() as u32];
    [b"\xabKTX 11\xbb\r\n\x1a\n", bytes(&header), bytes(&key_value_and_length), &faces.concat()].concat()
}

pub fn ktx_2(vk_format: u32, faces: &[Vec<u8>]) -> Vec<u8> {
    let length = 6 * faces[0].len() as u32;
    let (header, index) = ([vk_format, 1, SIZE, SIZE, 0, 0, 6, 1, 0], [104, 0, length, 0, length, 0]);
    [b"\xabKTX 20\xbb\r\n\x1a\n", bytes(&header), &[0; 32], bytes(&index), &faces.concat()].concat()
}
