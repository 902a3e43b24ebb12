//! Checks for any text format whose comments start with `#`.

use crate::support::*;

/// `text` compiles to the same bytes however an editor saved it.
pub fn assert_encodings_agree(folder: &Folder, name: &str, text: &str) {
    let compile = |bytes: &[u8]| {
        folder.compile(folder.write(name, bytes), &[]);
        folder.read("scene.pak")
    };
    let marked = format!("\u{feff}{text}");
    let variants: [(&str, Vec<u8>); 5] = [
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("Latin-1 comment", [b"# M\xf6ller\n", text.as_bytes()].concat()),
    ];
    let plain = compile(text.as_bytes());
    for (variant, bytes) in variants {
        assert!(compile(&bytes) == plain, "{variant}");
    }
}

/// With the file `name` cut short or mutated, `scene` either compiles or fails with an error.
pub fn assert_survives_damage(folder: &Folder, scene: &str, name: &str, text: &str) {
    const WORDS: [&str; 12] = ["0", "-1", "3", "1e38", "-1e38", "1e-44", "nan", "4294967295", "{", "}", "[", ""];
    let mut random = Random(72);
    let mut refused = 0;
    for round in 0..150 {
        let mut bytes = text.as_bytes().to_vec();
        let at = random.below(bytes.len());
        match round % 5 {
            0 => bytes.truncate(at),
            1 => bytes[at] = random.bits() as u8,
            _ => {
                let mut words: Vec<&str> = text.split(' ').collect();
                let filled: Vec<usize> = (0..words.len()).filter(|&i| !words[i].is_empty()).collect();
                words[filled[random.below(filled.len())]] = WORDS[random.below(WORDS.len())];
                bytes = words.join(" ").into();
            }
        }
        folder.write(name, bytes);
        let outcome = folder.s72c(&[scene, "-o", "scene.pak"]);
        if outcome.status == 0 {
            folder.pak();
        } else {
            outcome.fails_with("error[");
            refused += 1;
        }
    }
    assert!((15..150).contains(&refused), "{refused} of the damaged files were refused");
}
