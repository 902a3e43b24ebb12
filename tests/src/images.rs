//! Damaged and floating-point images, panoramas, and `--environment`.

use crate::support::*;
use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, WritableImage};
use glam::Vec3;
use serde_json::json;

const SKY: Vec3 = Vec3::new(0.5, 1.0, 2.0);

/// The first texel of the largest level of a texture in RGB9E5.
fn first_texel(folder: &Folder, texture: u32) -> Vec3 {
    let pak = folder.pak();
    let texture = pak.tables().textures[texture as usize];
    assert_eq!(texture.format, s72_pak::Format::E5B9G9R9_UFLOAT_PACK32);
    let level = pak.tables().levels[texture.levels.first as usize];
    let word = u32::from_le_bytes(*pak.read_blob(level.blob).unwrap()[level.offset as usize..].first_chunk().unwrap());
    Vec3::from([0, 9, 18].map(|shift| (word >> shift & 511) as f32)) * ((word >> 27) as f32 - 24.0).exp2()
}

/// The radiance and the irradiance over pi of the pak's environment, which should be even.
fn even_sky(folder: &Folder) -> [Vec3; 2] {
    let sky = folder.pak().tables().environments[0];
    [sky.radiance, sky.irradiance].map(|texture| first_texel(folder, texture) * sky.scale)
}

#[track_caller]
fn assert_radiance(found: Vec3, expected: Vec3) {
    assert!(found.abs_diff_eq(expected, 0.01 * expected.max_element()), "{found} is not {expected}");
}

/// Converts a panorama to faces of 4 px, and returns their texels.
fn convert(folder: &Folder, panorama: impl AsRef<std::path::Path>) -> (Outcome, Vec<Vec3>) {
    let arguments = ["cube", panorama.as_ref().to_str().unwrap(), "--latlon-to-cube", "strip.png", "--size", "4"];
    let outcome = folder.s72c(&arguments).succeeds();
    let decode = |&image::Rgba([r, g, b, e]): &image::Rgba<u8>| {
        (Vec3::from([r, g, b].map(f32::from)) + 0.5) / 256.0 * (f32::from(e) - 128.0).exp2()
    };
    (outcome, image::open(folder.path("strip.png")).unwrap().into_rgba8().pixels().map(decode).collect())
}

/// A texel near the middle of the face +z.
const TOP: usize = 4 * 16 + 5;

/// A Radiance file without run lengths. Its values must be below 4.
fn radiance_file(header: &str, texels: impl Iterator<Item = Vec3>) -> Vec<u8> {
    header
        .bytes()
        .chain(texels.flat_map(|texel| (texel * 64.0).extend(130.0).to_array().map(|byte| byte as u8)))
        .collect()
}

fn even_hdr(width: usize, height: usize, color: Vec3) -> Vec<u8> {
    radiance_file(&format!("#?RADIANCE\n\n-Y {height} +X {width}\n"), std::iter::repeat_n(color, width * height))
}

#[test]
fn a_jpeg_that_is_cut_short_is_named_even_from_the_cache() {
    let folder = Folder::new();
    for _ in 0..2 {
        folder
            .compile(test_data("cases/images/jpeg-truncated.s72"), &[])
            .says("damaged-image")
            .says("half.jpg is cut short");
    }
}

#[test]
fn a_jpeg_with_harmless_extra_bytes_is_not_called_damaged() {
    let folder = Folder::new();
    image::RgbImage::from_fn(40, 40, |x, y| [6 * x as u8, 6 * y as u8, 0].into()).save(folder.path("a.jpg")).unwrap();
    let whole = folder.read("a.jpg");
    let mut scene = SceneFile::new(&folder);
    scene.add("MATERIAL", "a", json!({"lambertian": {"albedo": {"src": "a.jpg"}}})).mesh("a", &square(), Some("a"));
    scene.root("a", json!({"mesh": "a"}));
    // The first segment ends at byte 20.
    for bytes in [[&whole[..], &[0; 9]].concat(), [&whole[..20], &[0; 9], &whole[20..]].concat()] {
        folder.write("a.jpg", bytes);
        folder.compile(scene.save(), &["--strict"]);
    }
}

#[test]
fn floating_point_images_keep_their_values_in_every_format() {
    let folder = Folder::new();
    let case = test_data("cases/images/hdr-linear.s72");
    let stored = image::open(case.with_file_name("sky.hdr")).unwrap().into_rgb32f();
    folder.compile(case, &["--strict"]);
    assert!(stored[(0, 0)].0.iter().any(|&value| value > 1.0));
    assert_radiance(even_sky(&folder)[0], stored[(0, 0)].0.into());

    folder.write("a.hdr", even_hdr(2, 2, SKY));
    for format in ["linear", "srgb", "rgbe"] {
        let mut scene = SceneFile::new(&folder);
        scene.add("MATERIAL", "a", json!({"lambertian": {"albedo": {"src": "a.hdr", "format": format}}}));
        folder.compile(scene.mesh("a", &square(), Some("a")).root("a", json!({"mesh": "a"})).save(), &["--strict"]);
        assert_radiance(first_texel(&folder, 0), SKY);
    }
}

#[test]
fn the_largest_exponent_of_rgbe_is_finite() {
    let (folder, case) = (Folder::new(), test_data("cases/images/rgbe-255.s72"));
    let [red, green, blue, exponent] = image::open(case.with_file_name("e255.png")).unwrap().into_rgba8()[(0, 0)].0;
    assert_eq!(exponent, 255);
    folder.compile(case, &[]).says("environment-range");
    let value = |bytes: [u8; 3]| (Vec3::from(bytes.map(f32::from)) + 0.5) / 256.0 * 127_f32.exp2();
    assert_radiance(even_sky(&folder)[0], value([red, green, blue]));

    image::RgbaImage::from_pixel(1, 6, [255; 4].into()).save(folder.path("white.png")).unwrap();
    folder.compile(SceneFile::new(&folder).save(), &["--environment", "white.png"]).says("read as an exponent");
    even_sky(&folder).into_iter().for_each(|found| assert_radiance(found, value([255; 3])));
}

#[test]
fn a_fan_of_many_triangles_gets_its_tangents() {
    const TRIANGLES: usize = 16_000;
    let folder = Folder::new();
    let rim = (0..=TRIANGLES).map(|step| glam::Vec2::from_angle(step as f32 * 6.0 / TRIANGLES as f32));
    // The texture is turned, so that u runs along y.
    let vertices: Vec<_> =
        std::iter::once(glam::Vec2::ZERO).chain(rim).map(|at| [at.x, at.y, 0.0, 0.0, 0.0, 1.0, at.y, -at.x]).collect();
    folder.write("fan.b72", bytemuck::cast_slice(&vertices));
    image::RgbImage::from_pixel(1, 1, [218, 128, 218].into()).save(folder.path("tilt.png")).unwrap();
    let stream = |offset, format| json!({"src": "fan.b72", "offset": offset, "stride": 32, "format": format});
    let attributes = json!({"POSITION": stream(0, "R32G32B32_SFLOAT"), "NORMAL": stream(12, "R32G32B32_SFLOAT"), "TEXCOORD": stream(24, "R32G32_SFLOAT")});
    let mut scene = SceneFile::new(&folder);
    scene.add("MATERIAL", "a", json!({"normalMap": {"src": "tilt.png"}, "lambertian": {"albedo": [1, 1, 1]}}));
    scene.add(
        "MESH",
        "fan",
        json!({"topology": "TRIANGLE_FAN", "count": vertices.len(), "material": "a", "attributes": attributes}),
    );
    scene.root("fan", json!({"mesh": "fan"})).camera("above", [0.0, 0.0, 2.0], [0.0; 3]);
    scene.light("sun", json!({"sun": {"angle": 0, "strength": 2}}), [0.0, 1.0, 1.0], [0.0; 3]);
    folder.compile(scene.save(), &[]);
    assert_color(folder.draw([16, 16], &[]).at(0.4, 0.4), [srgb(2.0 / std::f32::consts::PI); 3], 2);
}

#[test]
fn panoramas_with_another_magic_or_a_named_layer_convert() {
    let folder = Folder::new();
    for name in ["pano-rgbe-magic.hdr", "pano-named-layer.exr"] {
        assert_radiance(convert(&folder, test_data("cases/cube").join(name)).1[TOP], SKY);
    }
}

#[test]
fn every_row_order_of_radiance_gives_the_same_cube() {
    let folder = Folder::new();
    let texel = |x: usize, y: usize| Vec3::new(x as f32 / 4.0, y as f32 / 2.0, 1.0);
    let mut cubes = Vec::new();
    for order in 0..8 {
        let [flip_x, flip_y, by_column] = [1, 2, 4].map(|bit| order & bit != 0);
        let (x_axis, y_axis) = (if flip_x { "-X 8" } else { "+X 8" }, if flip_y { "+Y 4" } else { "-Y 4" });
        let size = if by_column { format!("{x_axis} {y_axis}") } else { format!("{y_axis} {x_axis}") };
        let places = (0..32).map(|i| if by_column { (i / 4, i % 4) } else { (i % 8, i / 8) });
        let texels = places.map(|(x, y)| texel(if flip_x { 7 - x } else { x }, if flip_y { 3 - y } else { y }));
        let header = format!("#?RGBE\r\nFORMAT=32-bit_rle_rgbe\r\n\r\n{size}\n");
        cubes.push(convert(&folder, folder.write("sky.hdr", radiance_file(&header, texels))).1);
    }
    assert!(cubes[0][TOP].y < 0.2 && cubes.iter().all(|cube| *cube == cubes[0]));

    let white = radiance_file("#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 2\n", [Vec3::ONE; 2].into_iter());
    assert_radiance(convert(&folder, folder.write("sky.hdr", white)).1[TOP], Vec3::ONE);
}

#[test]
fn the_picture_is_found_among_the_channels_of_openexr() {
    let folder = Folder::new();
    let write = |channels: &[(&str, f32)]| {
        let channels = channels.iter().map(|&(name, value)| AnyChannel::new(name, FlatSamples::F32(vec![value; 32])));
        let image = exr::image::Image::from_channels((8, 4), AnyChannels::sort(channels.collect()));
        image.write().to_file(folder.path("sky.exr")).unwrap();
        folder.path("sky.exr")
    };
    let luminance = SKY.dot(Vec3::new(0.2126, 0.7152, 0.0722));
    let passes =
        [("L.AO.R", 9.0), ("L.Combined.R", 0.5), ("L.Combined.G", 1.0), ("L.Combined.B", 2.0), ("L.Normal.Y", 9.0)];
    for (channels, expected) in [
        (&passes[..], SKY),
        (&[("R", 0.5), ("G", 1.0), ("B", 2.0), ("A", 0.0), ("Z", 9.0), ("Combined.R", 9.0)], SKY),
        (&[("sky.red", 0.5), ("sky.green", 1.0), ("sky.blue", 2.0)], SKY),
        (&[("G", 1.0), ("B", 2.0)], SKY.with_x(0.0)),
        (&[("Y", luminance), ("RY", 0.5 / luminance - 1.0), ("BY", 2.0 / luminance - 1.0)], SKY),
        (&[("Y", 3.0), ("A", 1.0)], Vec3::splat(3.0)),
        (&[("glow", 3.0)], Vec3::splat(3.0)),
    ] {
        assert_radiance(convert(&folder, write(channels)).1[TOP], expected);
    }
    write(&[("U", 1.0), ("V", 1.0)]);
    folder.s72c(&["cube", "sky.exr", "--latlon-to-cube", "out.png"]).fails_with("R, G and B channels");
}

#[test]
fn an_infinite_texel_is_counted_and_no_brighter_than_the_rest() {
    let (outcome, cube) = convert(&Folder::new(), test_data("cases/cube/pano-infinite-texel.exr"));
    outcome.says("non-finite-texels").says("has 1 infinite texel");
    let stored = image::open(test_data("cases/cube/pano-infinite-texel.exr")).unwrap().into_rgb32f();
    let brightest = stored.iter().copied().filter(|value| value.is_finite()).fold(0.0, f32::max);
    assert!(cube.iter().all(|texel| texel.max_element() <= 1.01 * brightest));
    assert_radiance(cube[TOP], SKY);
}

#[test]
fn the_help_for_a_wrong_image_fits_that_image() {
    let folder = Folder::new();
    let png = |width, height| {
        image::RgbImage::new(width, height).save(folder.path("made.png")).unwrap();
        folder.read("made.png")
    };
    let scene = SceneFile::new(&folder).save();
    for (bytes, help) in [
        (even_hdr(8, 4, SKY)[..60].to_vec(), "download or save it again"),
        (b"GIF89a and so on".to_vec(), "save it as a Radiance .hdr"),
        (b"version https://git-lfs.github.com/spec/v1".to_vec(), "git lfs pull"),
        (b"<!DOCTYPE html>".to_vec(), "not the page"),
        (png(8, 4), "save it as a Radiance .hdr"),
        (png(2, 12), "save it as a Radiance .hdr"),
        (png(12, 2), "side by side"),
        (png(8, 6), "cross"),
    ] {
        folder.write("sky", bytes);
        let outcome = folder.s72c(&["check", scene.to_str().unwrap(), "--environment", "sky"]).fails_with(help);
        assert!(!outcome.stderr.contains("PNG or JPEG") && !outcome.stderr.contains("srgb"), "{}", outcome.stderr);
    }
    folder.write("sky", even_hdr(4, 4, SKY));
    folder.compile(&scene, &["--environment", "sky"]).says("panorama-shape").says("mirror ball");
}

#[test]
fn an_environment_replaces_that_of_any_scene_and_is_an_input_like_any_other() {
    let folder = Folder::new();
    let scenes = [
        test_data("cases/images/hdr-linear.s72"),
        test_data("compressed/plain.gltf"),
        folder.write("ball.nff", "b 0 0 0\nf 1 1 1 1 0 1 0 1\ns 0 0 0 1\n"),
    ];
    folder.write("sky.hdr", even_hdr(8, 4, SKY));
    for scene in &scenes {
        folder.compile(scene, &["--environment", "sky.hdr", "--depfile", "scene.d"]);
        assert_eq!(folder.pak().tables().environments.len(), 1);
        even_sky(&folder).into_iter().for_each(|found| assert_radiance(found, SKY));
        assert!(String::from_utf8(folder.read("scene.d")).unwrap().contains("sky.hdr"));
    }
    let baked_a_sky = |file| {
        let outcome = folder.compile(&scenes[0], &["--environment", file]);
        (outcome.stdout + &outcome.stderr).contains("baked 1 environment")
    };
    assert!(!baked_a_sky("sky.hdr"));
    folder.write("sky.hdr", even_hdr(8, 4, Vec3::ONE));
    assert!(baked_a_sky("sky.hdr"));
    assert_radiance(even_sky(&folder)[0], Vec3::ONE);
    folder.s72c(&["ball.nff", "--environment", "gone.hdr"]).fails_with("gone.hdr");
    folder.s72c(&["ball.nff", "--environment", "sky.hdr", "-o", "sky.hdr"]).fails_with("output-is-input");
}

#[test]
fn a_panorama_and_its_strip_stand_upright_in_a_y_up_scene() {
    let folder = Folder::new();
    let halves = (0..16 * 8).map(|i| if i < 16 * 4 { Vec3::Z } else { Vec3::X });
    convert(&folder, folder.write("sky.hdr", radiance_file("#?RADIANCE\n\n-Y 8 +X 16\n", halves)));
    for sky in ["sky.hdr", "strip.png"] {
        folder.compile(test_data("cases/gltf/meter-float.gltf"), &["--environment", sky]);
        let image = folder.draw([16, 16], &[]);
        let [above, below] = [0.02, 0.98].map(|y| image.at(0.05, y));
        assert!(
            above[2] > above[0].saturating_add(50) && below[0] > below[2].saturating_add(50),
            "{above:?} {below:?}"
        );
    }
}
