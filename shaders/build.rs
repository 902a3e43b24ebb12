//! Turns the WGSL files into one SPIR-V module per entry point.

use naga::back::spv;
use std::fmt::Write;
use std::path::Path;

#[path = "src/feature.rs"]
mod feature;

/// In the order that they are joined into one module.
const FILES: [&str; 12] = [
    "bindings",
    "vertex",
    "material",
    "parallax",
    "brdf",
    "shadow",
    "lights",
    "environment",
    "tone_map",
    "surface",
    "sky",
    "outline",
];

/// naga has no specialization constants, so the shaders use this literal and we turn it into one.
const FEATURES_MARKER: u32 = 0x5EC0_DE72;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=wgsl");
    let source = joined_source()?;
    let module =
        naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let validate = |module: &naga::Module| {
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::IMMEDIATES)
            .validate(module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)))
    };
    validate(&module);

    for entry in &module.entry_points {
        let mut alone = module.clone();
        alone.entry_points = vec![naga::EntryPoint { name: "main".into(), ..entry.clone() }];
        naga::compact::compact(&mut alone, naga::compact::KeepUnused::No);
        let words = make_features_specializable(spv::write_vec(&alone, &validate(&alone), &options(), None)?);
        std::fs::write(
            Path::new(&std::env::var("OUT_DIR")?).join(&entry.name).with_extension("rs"),
            format!("{words:?}"),
        )?;
    }
    Ok(())
}

fn joined_source() -> Result<String, Box<dyn std::error::Error>> {
    let mut source = format!("fn has(bits: u32) -> bool {{ return ({FEATURES_MARKER}u & bits) != 0u; }}\n");
    for (name, bits) in feature::ALL {
        writeln!(source, "const {name} = {bits}u;")?;
    }
    for file in FILES {
        source += &std::fs::read_to_string(format!("wgsl/{file}.wgsl"))?;
    }
    Ok(source)
}

/// No Y flip, and none of the guards that the web needs: the player bounds every loop and index.
fn options() -> spv::Options<'static> {
    spv::Options {
        lang_version: (1, 3),
        flags: spv::WriterFlags::FORCE_POINT_SIZE,
        force_loop_bounding: false,
        emit_int_div_checks: false,
        ..Default::default()
    }
}

/// Turns the `OpConstant` that holds the marker into specialization constant 0.
fn make_features_specializable(mut words: Vec<u32>) -> Vec<u32> {
    const HEADER_WORDS: usize = 5;
    const OP_CONSTANT: u32 = 43;
    const OP_SPEC_CONSTANT: u32 = 50;
    const OP_DECORATE: u32 = 71;
    const SPEC_ID: u32 = 1;
    let four_words = |opcode: u32| 4 << 16 | opcode;

    let next = |&start: &usize| Some(start + (words[start] >> 16) as usize).filter(|&next| next < words.len());
    let starts: Vec<usize> = std::iter::successors(Some(HEADER_WORDS), next).collect();
    let marker = starts.iter().find(|&&at| words[at] == four_words(OP_CONSTANT) && words[at + 3] == FEATURES_MARKER);
    let decorations = starts.iter().find(|&&at| words[at] & 0xFFFF == OP_DECORATE);
    if let (Some(&marker), Some(&decorations)) = (marker, decorations) {
        words[marker] = four_words(OP_SPEC_CONSTANT);
        words[marker + 3] = 0;
        let id = words[marker + 2];
        words.splice(decorations..decorations, [four_words(OP_DECORATE), id, SPEC_ID, 0]);
    }
    words
}
