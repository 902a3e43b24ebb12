//! Turns the WGSL files into one SPIR-V module per entry point.

use naga::back::spv;
use std::fmt::Write;
use std::path::{Path, PathBuf};

#[path = "../src/feature.rs"]
mod feature;
mod patch;

/// In the order that they are joined into one module.
const FILES: [&str; 18] = [
    "bindings",
    "vertex",
    "skin",
    "material",
    "parallax",
    "brdf",
    "layers",
    "shadow",
    "lights",
    "environment",
    "stochastic",
    "tone_map",
    "surface",
    "impostor",
    "clusters",
    "sky",
    "outline",
    "output",
];

/// naga has no specialization constants, so the shaders use these literals for the low and the high half of the
/// features, and we turn each into one.
const FEATURE_MARKERS: [u32; 2] = [0x5EC0_DE72, 0x5EC0_DE73];

/// How each block opens that only a material with layers takes.
const LAYER_BLOCKS: [&str; 3] =
    ["if has(SHEEN) {", "if has(CLEARCOAT) {", "if has(SPECULAR_LAYER | SHEEN | CLEARCOAT) {"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=wgsl");
    let (source, out) = (joined_source()?, PathBuf::from(std::env::var("OUT_DIR")?));
    // A software driver parses all of a module at each launch, even what specialization then removes.
    let real_time = without(&source, &["if has(STOCHASTIC) {"]);
    write_modules(&without(&real_time, &LAYER_BLOCKS), &out, "")?;
    write_modules(&real_time, &out, "layered_")?;
    write_modules(&without(&source, &["if !has(STOCHASTIC) {"]), &out, "stochastic_")
}

/// Writes each entry point's module to a file named for it, after `prefix`.
fn write_modules(source: &str, out: &Path, prefix: &str) -> Result<(), Box<dyn std::error::Error>> {
    let mut module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let validate = |module: &naga::Module| {
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::IMMEDIATES)
            .validate(module)
            .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)))
    };
    bind_point_size(&mut module);
    validate(&module);
    std::fs::write(out.join("layouts.rs"), struct_layouts(&module))?;

    for entry in &module.entry_points {
        let mut alone = module.clone();
        alone.entry_points = vec![naga::EntryPoint { name: "main".into(), ..entry.clone() }];
        naga::compact::compact(&mut alone, naga::compact::KeepUnused::No);
        let mut spirv = patch::Module::parse(&spv::write_vec(&alone, &validate(&alone), &options(), None)?);
        for (number, marker) in (0..).zip(FEATURE_MARKERS) {
            spirv.specialize(marker, number);
        }
        spirv.make_sample_mask_an_array();
        let words = spirv.into_words();
        std::fs::write(out.join(format!("{prefix}{}.rs", entry.name)), format!("{words:?}"))?;
    }
    Ok(())
}

fn joined_source() -> Result<String, Box<dyn std::error::Error>> {
    let ([low, high], first) = (FEATURE_MARKERS, feature::FIRST_LAYER_PLACE - 32);
    let mut source =
        format!("fn has(bits: vec2u) -> bool {{ return (({low}u & bits.x) | ({high}u & bits.y)) != 0u; }}\n");
    writeln!(source, "fn layer_place(map: u32) -> u32 {{ return ({high}u >> ({first}u + 3u * map)) & 7u; }}")?;
    for (name, bits) in feature::ALL {
        writeln!(source, "const {name} = vec2u({}u, {}u);", *bits as u32, bits >> 32)?;
    }
    for file in FILES {
        source += &std::fs::read_to_string(format!("wgsl/{file}.wgsl"))?;
    }
    Ok(source)
}

/// Leaves out each block that has one of these openings. It ends at the next brace that is indented as far.
fn without(source: &str, openings: &[&str]) -> String {
    let (mut kept, mut lines) = (String::new(), source.lines());
    while let Some(line) = lines.next() {
        match openings.iter().find_map(|opening| line.strip_suffix(opening)).filter(|it| it.trim().is_empty()) {
            Some(indent) => {
                let end = lines.find(|line| line.strip_prefix(indent).is_some_and(|rest| rest.starts_with('}')));
                assert_eq!(end.map(str::trim), Some("}"), "such a block has no `else`");
            }
            None => kept.extend([line, "\n"]),
        }
    }
    kept
}

/// For `src/layout.rs`: each struct's name and size, and the name, offset and size of each of its fields.
fn struct_layouts(module: &naga::Module) -> String {
    let field = |member: &naga::StructMember| {
        (member.name.clone().unwrap_or_default(), member.offset, module.types[member.ty].inner.size(module.to_ctx()))
    };
    let layout = |(_, of): (_, &naga::Type)| {
        let naga::TypeInner::Struct { members, span } = &of.inner else { return None };
        Some(format!("({:?}, {span}, &{:?}),", of.name.as_ref()?, members.iter().map(field).collect::<Vec<_>>()))
    };
    format!("&[{}]", module.types.iter().filter_map(layout).collect::<String>())
}

/// WGSL cannot name SPIR-V's point size, so `ImpostorPoint::size` becomes it here.
fn bind_point_size(module: &mut naga::Module) {
    let named = module.types.iter().find(|(_, point)| point.name.as_deref() == Some("ImpostorPoint"));
    let (handle, mut point) = named.map(|(handle, point)| (handle, point.clone())).expect("impostor.wgsl declares it");
    if let naga::TypeInner::Struct { members, .. } = &mut point.inner {
        for size in members.iter_mut().filter(|member| member.name.as_deref() == Some("size")) {
            size.binding = Some(naga::Binding::BuiltIn(naga::BuiltIn::PointSize));
        }
    }
    module.types.replace(handle, point);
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
