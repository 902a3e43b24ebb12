//! The smallest forms of faults that were met in real files.

use super::*;

const SIZE: [u32; 2] = [48, 48];

fn compile(folder: &Folder, case: &str, options: &[&str]) -> Outcome {
    folder.compile(test_data(&format!("cases/gltf/{case}.gltf")), options)
}

fn draw(case: &str, options: &[&str]) -> Image {
    let folder = Folder::with_grey_sky();
    compile(&folder, case, options);
    folder.draw(SIZE, &["--time", "0.5"])
}

fn is_green([red, green, blue]: [u8; 3]) -> bool {
    green > red.max(blue).saturating_add(60)
}

/// A metre wide, from 4 m away through a lens of 0.8 radians.
#[track_caller]
fn assert_green_square(image: &Image) {
    let expected = (1.0 / (8.0 * 0.4_f32.tan())).powi(2);
    assert!(
        is_green(image.at(0.5, 0.5)) && (image.share(is_green) - expected).abs() < 0.015,
        "{}",
        image.share(is_green)
    );
}

#[test]
fn each_shows_its_green_square() {
    for case in [
        "draco-refused",
        "meshopt-refused",
        "webp-texture-refused",
        "camera-scaled-100-clips-all",
        "node-visibility-hidden-node-drawn",
        "required-clearcoat-refused",
        "skin-joint-animation-frozen",
        "skin-follows-its-own-animated-node",
        "skin-node-scale-zero-vanishes",
    ] {
        assert_green_square(&draw(case, &["--strict"]));
    }
}

#[test]
fn solid_texels_of_a_blended_material_hide_its_far_side() {
    let image = draw("blend-solid-texels-show-far-side", &["--strict"]);
    assert_eq!(image.at(0.5, 0.5), GREEN);
}

#[test]
fn a_specular_factor_of_zero_reflects_nothing_at_any_angle() {
    assert_eq!(draw("specular-zero", &[]).share(|pixel| pixel != [0; 3]), 0.0);
}

#[test]
fn the_second_clip_plays_when_it_is_named() {
    let case = "second-clip-cannot-be-played";
    compile(&Folder::with_grey_sky(), case, &[]).says("left out: 1 \"Open\"").says("--animation");
    assert_green_square(&draw(case, &[]));
    // It has slid a metre to the right.
    let open = draw(case, &["--animation", "Open", "--strict"]);
    assert!(is_green(open.at(0.8, 0.5)) && !is_green(open.at(0.5, 0.5)));
}

#[test]
fn textured_gold_is_the_gold_of_its_factors() {
    let case = test_data("cases/gltf/specgloss-textured-gold-is-black.gltf");
    let mut document: Value = serde_json::from_slice(&std::fs::read(&case).unwrap()).unwrap();
    // The halves see different parts of the sky, so each is compared with the other material in its place.
    document["meshes"][0]["primitives"][0]["material"] = 1.into();
    document["meshes"][1]["primitives"][0]["material"] = 0.into();
    let folder = Folder::with_grey_sky();
    let [given, swapped] = [case, folder.write("swapped.gltf", document.to_string())].map(|scene| {
        folder.compile(scene, &["--strict"]);
        folder.draw(SIZE, &[])
    });
    for x in [0.3, 0.7] {
        let [red, _, blue] = given.at(x, 0.5);
        assert!(red > blue + 60);
        assert_color(given.at(x, 0.5), swapped.at(x, 0.5), 2);
    }
}

#[test]
fn an_opaque_transmissive_material_ignores_its_alpha() {
    let image = draw("transmission-opaque-alpha", &[]);
    assert!(image == draw("transmission-control", &[]) && corpus::hue(image.at(0.5, 0.5)) == [true, false, false]);
}

#[test]
fn quantised_positions_are_metered_as_floats_are() {
    let image = draw("meter-quantised", &[]);
    assert!(image == draw("meter-float", &[]) && (100..255).contains(&image.at(0.5, 0.5)[0]));
}

#[test]
fn a_point_light_of_ten_watts_clips_no_surface() {
    let brightest = draw("blender-10w-point", &[]).0.into_raw().into_iter().max().unwrap();
    assert!((150..255).contains(&brightest), "{brightest}");
}

#[test]
fn instances_with_only_an_id_are_untransformed() {
    let folder = Folder::with_grey_sky();
    compile(&folder, "instancing-id-only", &["--strict"]);
    assert_eq!(folder.pak().tables().instance_count(), 2);
    assert_eq!(folder.draw(SIZE, &[]).at(0.5, 0.5), WHITE);
}

#[test]
fn scenes_of_one_name_are_chosen_by_index() {
    let folder = Folder::with_grey_sky();
    compile(&folder, "scenes-same-name", &[]).says("0 \"Scene\", 1 \"Scene\"");
    for (scenario, instances) in [("Scene", 1), ("0", 1), ("1", 0)] {
        compile(&folder, "scenes-same-name", &["--scenario", scenario]);
        assert_eq!(folder.pak().tables().instance_count(), instances);
    }
}
