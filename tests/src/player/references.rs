//! The corpus's ray-traced views, each of which must pass the image metric, and more strictly as a still.

use crate::support::*;

/// A row of `views.tsv`, with its scene compiled.
struct View {
    folder: Folder,
    camera: String,
    time: String,
    reference: Image,
}

impl View {
    fn of(image: &str) -> Self {
        let table = std::fs::read_to_string(corpus("reference/views.tsv")).unwrap();
        let row = table.lines().find(|row| row.ends_with(&format!("\t{image}.png"))).unwrap();
        let [scene, camera, time, _, _, file] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let folder = Folder::new();
        folder.compile(corpus(&format!("scenes/{scene}")), &[]);
        Self {
            folder,
            camera: camera.into(),
            time: time.into(),
            reference: Image::open(corpus(&format!("reference/{file}"))),
        }
    }

    fn draw(&self, options: &[&str]) -> Image {
        let size = [self.reference.0.width(), self.reference.0.height()];
        self.folder.draw(size, &[&["--camera", &self.camera, "--time", &self.time], options].concat())
    }

    #[track_caller]
    fn assert_passes(&self, device: &str, options: &[&str]) {
        let difference = self.draw(options).difference(&self.reference);
        assert!(difference.passes(), "on {device}: {difference:?}");
    }
}

/// The best quality, which supersamples.
const BEST: &[&str] = &["--msaa", "4"];

fn check_on_lavapipe(image: &str) {
    let view = View::of(image);
    if cfg!(chromium) {
        view.folder.use_drivers(&[Driver::Lavapipe]);
    }
    view.assert_passes("lavapipe", BEST);

    // Where it matters, a second picture averages before it clamps, as a still does.
    let own = corpus("reference/stills").join(format!("{image}.png"));
    let reference = if own.exists() { Image::open(own) } else { view.reference.clone() };
    let difference = view.draw(&["--samples", "64"]).difference(&reference);
    assert!(difference.mean <= 1.0 && difference.outliers <= 0.005, "a still: {difference:?}");
}

fn check_on_swiftshader(image: &str) {
    let view = View::of(image);
    view.folder.use_drivers(&[Driver::SwiftShader]);
    view.assert_passes("SwiftShader", BEST);
}

/// Checks a reference view on each pretend GPU, with the settings that a GPU gets by default.
fn check_on_pretend_gpus(image: &str) {
    let view = View::of(image);
    for profile in PRETEND_GPUS {
        view.folder.pretend(profile, "");
        view.assert_passes(profile, &[]);
    }
}

macro_rules! views {
    ($($test:ident: $image:literal,)*) => {
        $(#[test]
        #[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
        fn $test() {
            check_on_lavapipe($image);
        })*

        mod on_swiftshader {
            $(#[test]
            #[cfg_attr(not(all(corpus, chromium)), ignore = "needs S72_CORPUS and S72_CHROMIUM")]
            fn $test() {
                super::check_on_swiftshader($image);
            })*
        }

        mod on_pretend_gpus {
            $(#[test]
            #[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
            fn $test() {
                super::check_on_pretend_gpus($image);
            })*
        }

        #[test]
        #[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
        fn every_view_has_a_test() {
            let table = std::fs::read_to_string(corpus("reference/views.tsv")).unwrap();
            let images: Vec<&str> = table.lines().skip(1).filter_map(|row| row.rsplit('\t').next()).collect();
            assert_eq!(images, [$(concat!($image, ".png")),*]);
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
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn color_chips_read_255_188_and_89() {
    let view = View::of("color-check");
    let (drawn, reference) = (view.draw(BEST), view.reference);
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
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn every_official_scene_draws() {
    for folder_name in ["scenes/official", "scenes/official-v1"] {
        for scene in corpus_files(folder_name, &["s72"]) {
            let folder = Folder::new();
            folder.compile(&scene, &[]);
            assert!(folder.draw([160, 90], &[]).share(|pixel| pixel != [0; 3]) > 0.02, "{} is black", scene.display());
        }
    }
}
