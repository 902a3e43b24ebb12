//! Baked textures, read back with another decoder.

use crate::support::*;
use image::{DynamicImage, GrayImage, RgbImage};
use s72_pak::{Format, Pak, Texture};
use serde_json::{Value, json};

pub fn level_bytes(pak: &Pak, texture: &Texture, level: u32) -> Vec<u8> {
    let place = pak.tables().levels[texture.levels.range()][level as usize];
    pak.read_blob(place.blob).unwrap()[place.offset as usize..][..texture.level_bytes(level) as usize].to_vec()
}

fn albedo(file: &str, format: &str) -> Value {
    json!({"lambertian": {"albedo": {"src": file, "format": format}}})
}

fn save_scene(folder: &Folder, material: Value) -> std::path::PathBuf {
    let mut scene = SceneFile::new(folder);
    scene.add("MATERIAL", "m", material).mesh("tile", &square(), Some("m")).root("tile", json!({"mesh": "tile"})).save()
}

/// Every level of the material's one texture, top row first, with the channels that it lacks as 0.
fn bake(folder: &Folder, material: Value, storage: &str) -> Vec<RgbImage> {
    folder.compile(save_scene(folder, material), &["--textures", storage]);
    let pak = folder.pak();
    let texture = pak.tables().textures[0];
    let (side, block_bytes) = (texture.format.block_side(), texture.format.block_bytes() as usize);
    let decode = |level: u32| {
        let ((width, height), bytes) = (texture.level_size(level), level_bytes(&pak, &texture, level));
        RgbImage::from_fn(width, height, |x, from_top| {
            let y = height - 1 - from_top;
            let block = &bytes[(y / side * width.div_ceil(side) + x / side) as usize * block_bytes..][..block_bytes];
            let (mut texels, mut texel) = ([0; 64], [0; 3]);
            match texture.format {
                Format::BC4_UNORM_BLOCK => bcdec_rs::bc4(block, &mut texels, 4, false),
                Format::BC5_UNORM_BLOCK => bcdec_rs::bc5(block, &mut texels, 8, false),
                _ if side == 4 => bcdec_rs::bc7(block, &mut texels, 16),
                _ => texels[..block_bytes].copy_from_slice(block),
            }
            let channels = match texture.format {
                Format::BC4_UNORM_BLOCK | Format::R8_UNORM => 1,
                Format::BC5_UNORM_BLOCK | Format::R8G8_UNORM => 2,
                _ => 4,
            };
            texel
                .iter_mut()
                .zip(&texels[(y % side * 4 + x % side) as usize * channels..][..channels])
                .for_each(|(to, from)| *to = *from);
            texel.into()
        })
    };
    (0..texture.levels.count).map(decode).collect()
}

#[test]
fn any_size_keeps_its_extent_and_its_edges() {
    let folder = Folder::new();
    for (width, height, levels) in [(1, 1, 1), (2, 512, 10), (27, 27, 5), (1030, 393, 11), (16384, 1, 15)] {
        RgbImage::from_pixel(width, height, [201, 90, 33].into()).save(folder.path("a.png")).unwrap();
        let baked = bake(&folder, albedo("a.png", "srgb"), "bc");
        assert_eq!((baked[0].dimensions(), baked.len()), ((width, height), levels));
        baked.iter().flat_map(|level| level.pixels()).for_each(|texel| assert_color(texel.0, [201, 90, 33], 1));
    }
}

#[test]
fn stripes_average_to_188_as_colour_and_to_128_as_data() {
    let folder = Folder::new();
    RgbImage::from_fn(6, 10, |x, _| [(x % 2 * 255) as u8; 3].into()).save(folder.path("a.png")).unwrap();
    for (format, grey) in [("srgb", 188), ("linear", 128)] {
        bake(&folder, albedo("a.png", format), "raw")[1..]
            .iter()
            .flat_map(|level| level.pixels())
            .for_each(|texel| assert_color(texel.0, [grey; 3], 1));
    }
    // An odd side loses none of its texels.
    RgbImage::from_fn(3, 1, |x, _| [(x / 2 * 255) as u8; 3].into()).save(folder.path("a.png")).unwrap();
    assert_eq!(bake(&folder, json!({"pbr": {"roughness": {"src": "a.png"}}}), "bc")[1][(0, 0)].0, [85, 0, 0]);
}

#[test]
fn a_flat_normal_map_stays_flat() {
    let folder = Folder::new();
    RgbImage::from_pixel(37, 64, [128, 128, 255].into()).save(folder.path("a.png")).unwrap();
    for storage in ["bc", "raw"] {
        let baked = bake(&folder, json!({"normalMap": {"src": "a.png"}, "mirror": {}}), storage);
        assert!(baked.iter().flat_map(|level| level.pixels()).all(|texel| texel.0 == [128, 128, 0]));
    }
}

#[test]
fn one_image_bakes_alike_however_it_is_stored() {
    let folder = Folder::new();
    let grey = DynamicImage::from(GrayImage::from_fn(16, 16, |x, y| [(16 * y + x) as u8].into()));
    let mut files = Vec::new();
    for (index, image) in [
        grey.to_luma_alpha8().into(),
        grey.to_luma16().into(),
        grey.to_rgb16().into(),
        grey.to_rgba8().into(),
        grey.clone(),
    ]
    .iter()
    .enumerate()
    {
        files.push(format!("{index}.png"));
        DynamicImage::save(image, folder.path(&files[index])).unwrap();
    }
    let mut encoder = png::Encoder::new(std::fs::File::create(folder.path("palette.png")).unwrap(), 16, 16);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette((0..=255).flat_map(|level| [level; 3]).collect::<Vec<u8>>());
    encoder.set_trns(vec![0, 99]);
    encoder.set_source_gamma(png::ScaledFloat::new(0.2));
    encoder.write_header().unwrap().write_image_data(grey.as_bytes()).unwrap();
    files.push("palette.png".into());
    for (file, format) in files.iter().flat_map(|file| [(file, "srgb"), (file, "linear")]) {
        assert!(bake(&folder, albedo(file, format), "raw")[0] == grey.to_rgb8(), "{file} as {format}");
    }
}

#[test]
fn rgbe_colour_keeps_its_range() {
    let folder = Folder::new();
    image::RgbaImage::from_raw(2, 1, vec![128, 64, 0, 131, 0, 0, 0, 0]).unwrap().save(folder.path("a.png")).unwrap();
    folder.compile(save_scene(&folder, albedo("a.png", "rgbe")), &[]);
    let pak = folder.pak();
    let texels: Vec<u32> = bytemuck::pod_collect_to_vec(&level_bytes(&pak, &pak.tables().textures[0], 0));
    // (128.5, 64.5, 0.5) / 32 is (257, 129, 1) times 2^(18 - 24).
    assert_eq!(texels, [18 << 27 | 1 << 18 | 129 << 9 | 257, 0]);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn the_official_colour_textures_keep_42_decibels() {
    for name in ["wood_floor_deck_diff_1k.png", "stone_tiles_diff_1k.png", "checker.png", "origin-check.png"] {
        let path = corpus(&format!("scenes/official/{name}"));
        let (baked, source) =
            (bake(&Folder::new(), albedo(path.to_str().unwrap(), "srgb"), "bc").remove(0), Image::open(&path).0);
        let squared_error =
            baked.iter().zip(source.iter()).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum::<f64>()
                / source.len() as f64;
        let decibels = 10.0 * (255.0 * 255.0 / squared_error).log10();
        println!("{name}: {decibels:.1} dB");
        assert!(decibels >= 42.0, "{name}: {decibels} dB");
    }
}

#[test]
fn faults_of_an_image_are_named() {
    let folder = Folder::new();
    let check = |material: Value| folder.s72c(&["check", save_scene(&folder, material).to_str().unwrap()]);
    let as_normals = |file: &str| json!({"normalMap": {"src": file}, "mirror": {}});
    GrayImage::new(4, 4).save(folder.path("grey.png")).unwrap();
    check(albedo("grey.png", "srgb")).succeeds().says("warning[grey-as-color]");
    check(as_normals("grey.png")).fails_with("error[missing-channel]");
    RgbImage::from_pixel(8, 8, [200, 120, 90].into()).save(folder.path("photo.jpg")).unwrap();
    check(albedo("photo.jpg", "rgbe")).fails_with("error[missing-channel]");
    check(as_normals("photo.jpg")).succeeds().says("warning[non-unit-normal-map]");

    let jpeg = folder.read("photo.jpg");
    folder.write("photo.png", &jpeg);
    check(albedo("photo.png", "srgb")).succeeds().says("warning[wrong-extension]");
    assert!(bake(&folder, albedo("photo.png", "srgb"), "raw") == bake(&folder, albedo("photo.jpg", "srgb"), "raw"));
    folder.write("print.jpg", include_bytes!("../data/cmyk.jpg"));
    check(albedo("print.jpg", "srgb")).succeeds().says("warning[cmyk-jpeg]");

    let png = folder.read("grey.png");
    for (content, words) in [
        (&png[..40], "cannot decode"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"P6 16000 16000 255 ", "cannot hold"),
    ] {
        folder.write("bad.png", content);
        check(albedo("bad.png", "srgb")).fails_with("error[bad-image]").says(words);
    }
    GrayImage::new(16385, 1).save(folder.path("wide.png")).unwrap();
    check(albedo("wide.png", "srgb")).fails_with("16385x1, and the limit is 16384").says("scale it down");
}
