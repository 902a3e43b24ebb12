//! Decodes text, whatever an editor has saved it as.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text without any byte-order mark, and where it was first found not to be Unicode, if that matters.
pub fn decode(bytes: Vec<u8>) -> (String, Option<usize>) {
    let (encoding, skip) = match (Encoding::for_bom(&bytes), &bytes[..]) {
        (Some((encoding, length)), _) => (Some(encoding), length),
        // Every format starts with ASCII, which shows up UTF-16 without a mark.
        (None, [1..=127, 0, 1..=127, 0, ..]) => (Some(UTF_16LE), 0),
        (None, [0, 1..=127, 0, 1..=127, ..]) => (Some(UTF_16BE), 0),
        _ => (None, 0),
    };
    if let Some(encoding) = encoding.filter(|encoding| [UTF_16LE, UTF_16BE].contains(encoding)) {
        return (encoding.decode_without_bom_handling(&bytes[skip..]).0.into_owned(), None);
    }
    let mut bytes = bytes;
    bytes.drain(..skip);
    match String::from_utf8(bytes) {
        Ok(text) => (text, None),
        Err(error) if strays_are_in_comments(error.as_bytes()) => {
            (String::from_utf8_lossy(error.as_bytes()).into_owned(), None)
        }
        Err(error) => {
            let text = WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned();
            // A binary file gets an error of its own.
            let first = text.find(|letter: char| !letter.is_ascii()).filter(|_| !text.contains('\0'));
            (text, first)
        }
    }
}

/// Whether each line is UTF-8 up to a `#` or `%`, which start comments in the formats that are not JSON.
fn strays_are_in_comments(bytes: &[u8]) -> bool {
    let is_json = matches!(bytes.trim_ascii_start().first(), Some(b'[' | b'{' | b'/'));
    let is_clean =
        |line: &[u8]| line.split(|byte| b"#%".contains(byte)).next().is_none_or(|code| str::from_utf8(code).is_ok());
    !is_json && bytes.split(|&byte| byte == b'\n').all(is_clean)
}
