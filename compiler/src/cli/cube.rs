//! `s72c cube`: bakes and converts environments for other programs.

use crate::bake::environment::{self, Convolver, IRRADIANCE_SIZE};
use crate::build::protect::{self, Product};
use crate::diagnostic::{Diagnostics, MessageFormat, Origin, Place, codes};
use crate::export;
use crate::io::{Encoding, ImageBytes, ImageSource, Sources, is_radiance_or_openexr};
use crate::scene::Cube;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Sidecar K is the input's size halved K times, at roughness K / 5.
const GGX_LEVELS: usize = 5;

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("outputs").required(true).multiple(true)))]
pub struct Arguments {
    /// An RGBE cube strip, or a .hdr or .exr panorama
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Write irradiance over pi at 32 px, as NAME.lambertian.png holds it
    #[arg(long, value_name = "OUT", group = "outputs")]
    lambertian: Option<PathBuf>,
    /// Write the GGX levels: NAME.png gives NAME.1.png to NAME.5.png
    #[arg(long, value_name = "OUT", group = "outputs")]
    ggx: Option<PathBuf>,
    /// Write a panorama as an RGBE cube strip
    #[arg(long, value_name = "OUT", group = "outputs")]
    latlon_to_cube: Option<PathBuf>,
    /// Write the bake as glTF with EXT_lights_image_based
    #[arg(long, value_name = "OUT", group = "outputs")]
    gltf: Option<PathBuf>,
    /// The side of a face made from a panorama [default: a quarter of its width]
    #[arg(long, value_name = "PIXELS", value_parser = clap::value_parser!(u16).range(1..=4096))]
    size: Option<u16>,
}

pub fn run(arguments: Arguments) -> ExitCode {
    let (sources, mut diagnostics) = (Sources::new(false), Diagnostics::default());
    super::signals::tidy_on_interrupt();
    if let Some(radiance) = read(&arguments, &sources, &mut diagnostics)
        && may_write(&arguments, &sources, &mut diagnostics)
    {
        write(&arguments, &radiance, &mut diagnostics);
    }
    let report = sources.report(diagnostics);
    report.print(MessageFormat::Human);
    if report.errors() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn read(arguments: &Arguments, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Cube> {
    let file = sources.open(&arguments.input, diagnostics)?;
    let bytes = sources.read(file, diagnostics)?;
    let origin = Origin::new(arguments.input.to_string_lossy(), Place::default());
    if arguments.latlon_to_cube.is_some() && !is_radiance_or_openexr(&bytes) {
        let message = format!("{} is not a Radiance .hdr or OpenEXR panorama", origin.name);
        diagnostics.report(codes::image::UNDECODABLE, message).help("save it in one of those formats");
        return None;
    }
    let source = ImageSource { origin, bytes: ImageBytes::File(file), encoding: Encoding::Rgbe, needs_channels: true };
    environment::read_picture(
        &source,
        &bytes,
        |width| arguments.size.map_or((width / 4).max(1), usize::from),
        diagnostics,
    )
}

/// Checks every output before the first is baked.
fn may_write(arguments: &Arguments, sources: &Sources, diagnostics: &mut Diagnostics) -> bool {
    let sidecars = sidecars(arguments);
    let strips = arguments.latlon_to_cube.iter().chain(&arguments.lambertian).chain(&sidecars);
    let mut outputs: Vec<_> = strips.map(|path| (Product::CubeStrip, path.as_path())).collect();
    outputs.extend(arguments.gltf.as_deref().map(|path| (Product::Gltf, path)));
    if let Some(path) = arguments.gltf.as_ref().filter(|path| export::gltf::holds_a_model(path)) {
        diagnostics
            .report(codes::build::OUTPUT_IS_SOURCE, format!("will not replace {}, since it has meshes", path.display()))
            .help("--gltf writes a file that holds only the environment, so choose another name");
        return false;
    }
    protect::check(&outputs, &sources.dependencies(), diagnostics)
}

fn write(arguments: &Arguments, radiance: &Cube, diagnostics: &mut Diagnostics) {
    let mut save = |path: &Path, write: &dyn Fn(&Path) -> std::io::Result<()>| {
        if let Err(error) = write(path) {
            diagnostics.report(codes::build::UNWRITABLE, format!("cannot write {}: {error}", path.display()));
        }
    };
    let convolver = std::cell::LazyCell::new(|| Convolver::new(radiance));
    if let Some(path) = &arguments.latlon_to_cube {
        save(path, &|path| environment::write_strip(radiance, path));
    }
    if let Some(path) = &arguments.lambertian {
        save(path, &|path| environment::write_strip(&convolver.irradiance(IRRADIANCE_SIZE), path));
    }
    for (level, path) in (1..).zip(sidecars(arguments)) {
        let bake = || convolver.ggx(level as f32 / GGX_LEVELS as f32, (radiance.size >> level).max(1));
        save(&path, &|path| environment::write_strip(&bake(), path));
    }
    if let Some(path) = &arguments.gltf {
        save(path, &|path| export::gltf::write(radiance, path));
    }
}

fn sidecars(arguments: &Arguments) -> Vec<PathBuf> {
    arguments.ggx.iter().flat_map(|name| (1..=GGX_LEVELS).map(|level| sidecar(name, level))).collect()
}

/// `sky`, `sky.png` and `sky.1.png` all stand for `sky.K.png`.
fn sidecar(name: &Path, level: usize) -> PathBuf {
    let without = |path: &Path, extension: &str| match path.extension() {
        Some(found) if found.eq_ignore_ascii_case(extension) => path.with_extension(""),
        _ => path.to_owned(),
    };
    without(&without(name, "png"), "1").with_added_extension(format!("{level}.png"))
}
