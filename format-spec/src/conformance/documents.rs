//! The README and the C header say what the records do.

use super::*;
use std::fmt::Write;
use std::process::Command;

const SPECIFICATION: &str = include_str!("../../README.md");

macro_rules! layouts {
    ($($record:ident)*) => { [$($record::LAYOUT),*] };
}

const LAYOUTS: &[Layout] = &layouts!(
    Run Transform Placement Bounds Header Section Blob Chunk Scene Camera Mesh Lod SurfaceVertex ExtraVertex Texture Level
    Map Material Batch CullNode Node Driver Light Shadow ShadowTile Environment Hierarchy Group Cluster Page
    Skeleton Skin JointBounds Influence Layers BakedLighting BakedLight BakedMaterial
);

/// The type, name and value of every code and flag.
fn constants() -> Vec<(&'static str, &'static str, u32)> {
    let mut all = Vec::new();
    macro_rules! add {
        ($($kind:ident)*; $($record:ident: $($flag:ident)*;)*) => {
            $(all.extend((0..256).filter_map(|value| Some((stringify!($kind), $kind(value).name()?, value))));)*
            $($(all.push((stringify!($record), stringify!($flag), $record::$flag as u32));)*)*
        };
    }
    add!(
        Codec Projection Topology Format Shading AlphaMode Wrap Channel Interpolation LightKind ShadowProjection;
        Section: REQUIRED; Mesh: HAS_EXTRAS ROUND; Texture: MAX_SIDE; Map: NEAREST SECOND_UV; Batch: MOVING MIRRORED EVEN;
        Material: TWO_SIDED ALBEDO_MAP NORMAL_MAP DISPLACEMENT_MAP ROUGHNESS_MAP METALNESS_MAP EMISSION_MAP OCCLUSION_MAP;
        Light: IMPLICIT NO_FALLOFF SMOOTH_CONE; Shadow: CHANGES ALL_CAST MAX_CASCADES;
        Page: MAX_VERTICES MAX_INDICES; Skeleton: MAX_JOINTS;
        Layers: CLEARCOAT_MAP CLEARCOAT_ROUGHNESS_MAP CLEARCOAT_NORMAL_MAP SHEEN_COLOR_MAP SHEEN_ROUGHNESS_MAP
            SPECULAR_COLOR_MAP SPECULAR_MAP;
        BakedLighting: STALE COARSE TABLE_WIDTH MAX_REFLECTIONS MAX_DEPTH LINK_TEXEL LINK_WIDE LINK_NODE LINK_PLANE
            LINK_REGION;
    );
    all
}

fn c_name(rust_name: &str) -> String {
    let spell =
        |letter: char| if letter.is_uppercase() { format!("_{}", letter.to_ascii_lowercase()) } else { letter.into() };
    format!("s72{}", rust_name.chars().map(spell).collect::<String>())
}

/// The command that builds `main.c` into `main` as C or as C++, with the compiler that goes with Rust's own toolchain.
fn c_compiler(is_cpp: bool) -> Command {
    let mut command;
    if cfg!(target_env = "msvc") {
        // MSVC is not on the search path, and needs the variables that this sets.
        command = cc::windows_registry::find(std::env::consts::ARCH, "cl.exe").expect("MSVC is installed");
        command.args(if is_cpp { ["-TP", "-std:c++14"] } else { ["-TC", "-std:c11"] }).arg("-Femain.exe");
    } else {
        command = Command::new(if is_cpp { "c++" } else { "cc" });
        command.args(if is_cpp { ["-xc++", "-std=c++11"] } else { ["-xc", "-std=c11"] });
        command.args(["-Wall", "-Wextra", "-Wpedantic", "-Wpadded", "-Werror", "-o", "main"]);
    }
    command.args([concat!("-I", env!("CARGO_MANIFEST_DIR"), "/include"), "main.c"]);
    command
}

/// Builds a program as C and as C++, runs both on the example pak, and returns what each printed, with Unix line ends.
fn run_c(source: &str) -> [String; 2] {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("main.c"), source).unwrap();
    std::fs::write(folder.path().join("triangle.pak"), pack(&triangle(), Compression::None)).unwrap();
    let run = |command: &mut Command| {
        let output = command.current_dir(&folder).output().unwrap();
        let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(output.status.success(), "{stdout}{stderr}");
        stdout.replace("\r\n", "\n")
    };
    let program = folder.path().join("main").with_extension(std::env::consts::EXE_EXTENSION);
    [false, true].map(|is_cpp| {
        run(&mut c_compiler(is_cpp));
        run(Command::new(&program).arg("triangle.pak"))
    })
}

#[test]
fn the_c_header_has_the_same_sizes_offsets_and_constants() {
    let mut expected = vec![
        ("S72_VERSION".to_owned(), VERSION.into()),
        ("S72_NONE".to_owned(), NONE.into()),
        ("S72_CHUNK_SIZE".to_owned(), CHUNK_SIZE),
        ("S72_PAGE_SIZE".to_owned(), PAGE_SIZE),
    ];
    for layout in LAYOUTS {
        let record = c_name(layout.name);
        expected.push((format!("sizeof({record})"), layout.size as u64));
        for &(field, offset, size) in layout.fields {
            expected.push((format!("offsetof({record}, {field})"), offset as u64));
            expected.push((format!("sizeof((({record} *)0)->{field})"), size as u64));
        }
    }
    expected.extend(
        constants()
            .iter()
            .map(|&(kind, name, value)| (format!("{}_{name}", c_name(kind).to_uppercase()), value.into())),
    );

    let mut source = "#include <stddef.h>\n#include <stdio.h>\n#include \"s72_pak.h\"\nint main(void) {\n".to_owned();
    let mut printed = String::new();
    for (expression, value) in expected {
        writeln!(source, "printf(\"{expression} %llu\\n\", (unsigned long long)({expression}));").unwrap();
        writeln!(printed, "{expression} {value}").unwrap();
    }
    assert_eq!(run_c(&(source + "}\n")), [printed.as_str(); 2]);
}

#[test]
fn the_byte_tables_are_those_of_the_records() {
    for layout in LAYOUTS {
        let heading = format!("### {}\n\n{} bytes.", layout.name, layout.size);
        let (_, text) = SPECIFICATION.split_once(&heading).unwrap_or_else(|| panic!("no {heading:?}"));
        let rows = text
            .split("\n\n")
            .nth(1)
            .unwrap()
            .lines()
            .skip(2)
            .map(|row| row.split('|').map(str::trim).collect::<Vec<_>>());
        let documented: Vec<(&str, usize)> =
            rows.map(|cells| (cells[3].trim_matches('`'), cells[1].parse().unwrap())).collect();
        assert_eq!(documented, layout.fields.iter().map(|&(name, offset, _)| (name, offset)).collect::<Vec<_>>());
    }
    for (_, name, value) in constants() {
        assert!(SPECIFICATION.contains(&format!("`{name}` | {value} |")), "{name} is not given as {value}");
    }
    for (kind, ..) in Tables::default().lists() {
        assert!(SPECIFICATION.contains(&format!("| `{}` |", kind.escape_ascii())));
    }
}

#[test]
fn the_worked_example_is_true() {
    let (_, example) = SPECIFICATION.split_once("    offset  bytes\n").unwrap();
    let pak = pack(&triangle(), Compression::None);
    for line in example.lines().take_while(|line| !line.is_empty()).filter(|line| !line.contains("...")) {
        let offset: usize = line[..12].trim().parse().unwrap();
        let bytes: Vec<u8> =
            line[12..36].split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
        assert_eq!(pak[offset..][..bytes.len()], bytes, "{line}");
    }
    let program = example.split("```").nth(1).unwrap().strip_prefix('c').unwrap();
    assert_eq!(run_c(program), ["triangle x1: 10 21 30.5\n"; 2]);
}
