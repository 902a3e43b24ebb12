//! Reads a script a line at a time, whatever an editor or a shell has encoded it as.
//!
//! It never reads past a line's end, since the writer may be waiting for that line's frame.

use crate::error::{Level, say};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, BufRead, Bytes, Chain, Cursor, Read};

pub struct Lines<'a, R> {
    bytes: Bytes<Chain<Cursor<Vec<u8>>, R>>,
    encoding: &'static Encoding,
    after_return: bool,
    /// What to call the script, until it has been warned of.
    name: Option<&'a str>,
}

impl<'a, R: BufRead> Lines<'a, R> {
    /// Without a `name`, it gives no warning.
    pub fn new(mut reader: R, name: Option<&'a str>) -> io::Result<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(2).read_to_end(&mut start)?;
        // A script starts with ASCII, which shows up UTF-16 without a byte-order mark.
        let encoding = match start[..] {
            [0xFF, 0xFE] | [1..=127, 0] => UTF_16LE,
            [0xFE, 0xFF] | [0, 1..=127] => UTF_16BE,
            _ => UTF_8,
        };
        Ok(Self { bytes: Cursor::new(start).chain(reader).bytes(), encoding, after_return: false, name })
    }

    /// The next line, without its end or a byte-order mark.
    pub fn next_line(&mut self) -> io::Result<Option<String>> {
        let (mut line, unit) = (Vec::new(), if self.encoding == UTF_8 { 1 } else { 2 });
        while let Some(byte) = self.bytes.next().transpose()? {
            line.push(byte);
            if !line.len().is_multiple_of(unit) {
                continue;
            }
            let start = line.len() - unit;
            let ascii = match line[start..] {
                [byte] => byte,
                [byte, 0] if self.encoding == UTF_16LE => byte,
                [0, byte] if self.encoding == UTF_16BE => byte,
                _ => 0,
            };
            match (ascii, std::mem::replace(&mut self.after_return, ascii == b'\r')) {
                (b'\n', true) => line.clear(),
                (b'\n' | b'\r', _) => return Ok(Some(self.decode(&line[..start]))),
                _ => {}
            }
        }
        Ok((!line.is_empty()).then(|| self.decode(&line)))
    }

    fn decode(&mut self, line: &[u8]) -> String {
        let (mut text, has_stray_bytes) = self.encoding.decode_without_bom_handling(line);
        if has_stray_bytes && self.encoding == UTF_8 {
            if let Some(name) = self.name.take() {
                say(
                    Level::Warning,
                    format_args!("{name} is not UTF-8, so it is read as Windows-1252; save it as UTF-8"),
                );
            }
            text = WINDOWS_1252.decode_without_bom_handling(line).0;
        }
        text.trim_start_matches('\u{feff}').into()
    }
}
