//! Turns the WGSL files into SPIR-V: a module for each entry point and each combination of `feature::CONDITIONS`.

use naga::back::spv;
use std::fmt::Write;
use std::path::PathBuf;

mod conditions;
#[path = "../src/feature.rs"]
mod feature;
mod patch;

/// The files in `wgsl/`, which are joined into one module.
const FILES: &[&str] = &[
    "bindings",
    "vertex",
    "skin",
    "material",
    "parallax",
    "brdf",
    "layers",
    "shadow",
    "lights",
    "baked",
    "indirect",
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

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=wgsl");
    let (source, out) = (joined_source()?, PathBuf::from(std::env::var("OUT_DIR")?));
    let mut module =
        naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    bind_point_size(&mut module);
    validate(&module, &source);
    std::fs::write(out.join("layouts.rs"), struct_layouts(&module))?;

    let pruned: Vec<_> = (0..1 << feature::CONDITIONS.len()).map(|met| conditions::apply(&module, met)).collect();
    for (index, entry) in module.entry_points.iter().enumerate() {
        // Most entry points come out the same under every combination, and are stored once.
        let (mut distinct, mut choices) = (Vec::new(), Vec::new());
        for module in &pruned {
            let words = spirv(module, index, &source)?;
            choices.push(distinct.iter().position(|known| *known == words).unwrap_or_else(|| {
                distinct.push(words);
                distinct.len() - 1
            }));
        }
        let modules: String = distinct.iter().map(|words| format!("&{words:?},")).collect();
        let built = format!("Built {{ modules: &[{modules}], choices: &{choices:?} }}");
        std::fs::write(out.join(format!("{}.rs", entry.name)), built)?;
    }
    Ok(())
}

fn validate(module: &naga::Module, source: &str) -> naga::valid::ModuleInfo {
    let capabilities = naga::valid::Capabilities::IMMEDIATES | naga::valid::Capabilities::CUBE_ARRAY_TEXTURES;
    naga::valid::Validator::new(naga::valid::ValidationFlags::all(), capabilities)
        .validate(module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)))
}

/// Compiles one entry point, under the name `main`, with only what it uses.
fn spirv(module: &naga::Module, entry: usize, source: &str) -> Result<Vec<u32>, spv::Error> {
    let mut alone = module.clone();
    alone.entry_points = vec![naga::EntryPoint { name: "main".into(), ..module.entry_points[entry].clone() }];
    naga::compact::compact(&mut alone, naga::compact::KeepUnused::No);
    let mut spirv = patch::Module::parse(&spv::write_vec(&alone, &validate(&alone, source), &options(), None)?);
    for (number, marker) in (0..).zip(FEATURE_MARKERS) {
        spirv.specialize(marker, number);
    }
    spirv.make_sample_mask_an_array();
    Ok(spirv.into_words())
}

fn joined_source() -> Result<String, Box<dyn std::error::Error>> {
    let [low, high] = FEATURE_MARKERS;
    let mut source =
        format!("fn has(bits: vec2u) -> bool {{ return (({low}u & bits.x) | ({high}u & bits.y)) != 0u; }}\n");
    for (name, bits) in feature::ALL {
        writeln!(source, "const {name} = vec2u({}u, {}u);", *bits as u32, bits >> 32)?;
    }
    for file in FILES {
        source += &std::fs::read_to_string(format!("wgsl/{file}.wgsl"))?;
    }
    Ok(source)
}

/// Lists, for `src/layout.rs`, each struct's name and size, and the name, offset and size of each of its fields.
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
