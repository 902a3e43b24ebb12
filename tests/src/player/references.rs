//! The corpus's ray-traced views, each of which must pass the picture metric.

use crate::support::*;

/// The row of `views.tsv` that names this picture, drawn, and the picture itself.
fn draw_view(picture: &str) -> Option<(Picture, Picture)> {
    let table = std::fs::read_to_string(corpus("reference/views.tsv")?).unwrap();
    let row = table.lines().find(|row| row.ends_with(&format!("\t{picture}.png"))).unwrap();
    let [scene, camera, time, width, height, file] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
    let folder = Folder::new();
    folder.compile(corpus(&format!("scenes/{scene}"))?, &[]);
    let size = [width, height].map(|side| side.parse().unwrap());
    let drawn = folder.draw(size, &["--camera", camera, "--time", time, "--msaa", "4"]);
    Some((drawn, Picture::open(corpus(&format!("reference/{file}"))?)))
}

macro_rules! views {
    ($($test:ident: $picture:literal,)*) => {
        $(#[test]
        fn $test() {
            if let Some((drawn, reference)) = draw_view($picture) {
                drawn.assert_matches(&reference);
            }
        })*

        #[test]
        fn every_view_has_a_test() {
            let Some(table) = corpus("reference/views.tsv") else { return };
            let table = std::fs::read_to_string(table).unwrap();
            let pictures: Vec<&str> = table.lines().skip(1).filter_map(|row| row.rsplit('\t').next()).collect();
            assert_eq!(pictures, [$(concat!($picture, ".png")),*]);
        }
    };
}

views! {
    color_check: "color-check",
    origin_check: "origin-check",
    rotation: "rotation",
    articulation_arm: "sg-Articulation-arm",
    articulation_moving: "sg-Articulation-moving",
    containment: "sg-Containment",
    grouping: "sg-Grouping",
    support: "sg-Support",
    materials_wide: "materials-wide",
    materials_pbr: "materials-pbr",
    lights_mix: "lights-Mix",
    lights_spot_blend: "lights-spot-blend",
    lights_sphere_limit: "lights-sphere-limit",
    lights_sphere_radius: "lights-sphere-radius",
    lights_spot_shadows: "lights-Spot-Shadows",
    ibl_materials: "ibl-materials",
    ibl_roughness: "ibl-roughness",
    pbr_lights: "pbr-lights",
    parallax: "parallax",
    mirrored: "mirrored",
    shadow_sun: "shadow-sun",
    shadow_sphere: "shadow-sphere",
    shadow_spot: "shadow-spot",
}

#[test]
fn color_chips_read_255_188_and_89() {
    let Some((drawn, reference)) = draw_view("color-check") else { return };
    for level in [255, 188, 89] {
        // The middles of the chips: where the reference has this level, and so do the pixels around.
        let has_level =
            |x, y| reference.0.get_pixel_checked(x, y).is_some_and(|pixel| pixel.0.iter().max() == Some(&level));
        let is_inside = |&(x, y, _): &(u32, u32, _)| {
            x > 3 && y > 3 && [(x - 3, y - 3), (x + 3, y + 3), (x, y)].iter().all(|&(x, y)| has_level(x, y))
        };
        let chips: Vec<_> = reference.0.enumerate_pixels().filter(is_inside).collect();
        assert!(chips.len() > 1000, "no chips of {level}");
        for (x, y, expected) in chips {
            assert_color(drawn.0.get_pixel(x, y).0, expected.0, 1);
        }
    }
}

#[test]
fn every_official_scene_draws() {
    for folder_name in ["scenes/official", "scenes/official-v1"] {
        let Some(scenes) = corpus(folder_name) else { return };
        let scenes = std::fs::read_dir(scenes).unwrap().map(|entry| entry.unwrap().path());
        for scene in scenes.filter(|path| path.extension().is_some_and(|extension| extension == "s72")) {
            let folder = Folder::new();
            folder.compile(&scene, &[]);
            assert!(folder.draw([160, 90], &[]).share(|pixel| pixel != [0; 3]) > 0.02, "{} is black", scene.display());
        }
    }
}
