//! Files as editors resave them and as accidents leave them. Every run damages them in the same ways.

use crate::support::Folder;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::{Value, json};

const ROUNDS: usize = 100;

/// JSON with a byte-order mark, with CRLF, as UTF-16 of both orders, and with a comment that is not UTF-8.
pub fn resaved(text: &str) -> [Vec<u8>; 5] {
    let marked = format!("\u{feff}{text}");
    [
        marked.clone().into(),
        text.replace('\n', "\r\n").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [b"// caf\xe9\n", text.as_bytes()].concat(),
    ]
}

fn random() -> impl FnMut(usize) -> usize {
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    move |bound| rng.next_u32() as usize % bound
}

/// Compiles `scene`, which must either succeed or say what is wrong. Returns whether it was refused.
fn is_refused(folder: &Folder, scene: &str) -> bool {
    let outcome = folder.s72c(&[scene, "-o", "scene.pak"]);
    assert!(outcome.status == 0 || outcome.status == 1 && outcome.stderr.contains("error["), "{outcome:?}");
    outcome.status == 1
}

/// `scene` must be refused whenever the file `name` is cut short, and must survive any bytes being changed in it.
pub fn cut_and_corrupt(folder: &Folder, scene: &str, name: &str) {
    let (whole, mut below) = (folder.read(name), random());
    assert!(!is_refused(folder, scene));
    for length in (0..24).chain((0..ROUNDS / 4).map(|_| below(whole.len()))) {
        folder.write(name, &whole[..length]);
        assert!(is_refused(folder, scene), "{name} was accepted with {length} of its {} bytes", whole.len());
    }
    for _ in 0..ROUNDS {
        let mut bytes = whole.clone();
        (0..=below(3)).for_each(|_| bytes[below(whole.len())] = [0, 1, 0x7f, 0xff, below(256) as u8][below(5)]);
        folder.write(name, bytes);
        is_refused(folder, scene);
    }
    folder.write(name, whole);
}

/// Replaces one value of the JSON file `scene` at a time, which reaches far deeper than damaged syntax does.
pub fn replace_values(folder: &Folder, scene: &str) {
    let whole: Value = serde_json::from_slice(&folder.read(scene)).unwrap();
    let (pointers, mut below) = (pointers(&whole), random());
    let odd = json!([0, 1, 2, 3, -1, 0.5, 1e39, 4_000_000_000u32, u64::MAX, null, "", "VEC2", [], [0], {}]);
    let mut refused = 0;
    for _ in 0..2 * ROUNDS {
        let mut document = whole.clone();
        *document.pointer_mut(&pointers[below(pointers.len())]).unwrap() =
            odd[below(odd.as_array().unwrap().len())].clone();
        folder.write(scene, document.to_string());
        refused += usize::from(is_refused(folder, scene));
    }
    assert!((1..2 * ROUNDS).contains(&refused), "{refused} were refused");
}

/// The JSON pointers of every value inside `document`.
pub fn pointers(document: &Value) -> Vec<String> {
    let (mut all, mut pending) = (Vec::new(), vec![(String::new(), document)]);
    while let Some((pointer, value)) = pending.pop() {
        pending.extend(value.as_object().into_iter().flatten().map(|(key, value)| (format!("{pointer}/{key}"), value)));
        pending.extend(
            value.as_array().into_iter().flatten().enumerate().map(|(i, value)| (format!("{pointer}/{i}"), value)),
        );
        all.push(pointer);
    }
    all
}
