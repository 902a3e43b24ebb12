//! Baked lighting against brute-force integration.

use crate::support::*;
use glam::{DVec3, Vec3};
use serde_json::json;

/// Radiance on six faces, read and written here without the compiler's help.
struct Cube {
    size: usize,
    texels: Vec<DVec3>,
}

/// The direction and solid angle of a texel, by the table in the Vulkan specification.
fn texel(size: usize, index: usize) -> (DVec3, f64) {
    let [s, t] = [index % size, index / size % size].map(|at| (at as f64 + 0.5) / size as f64 * 2.0 - 1.0);
    let point = DVec3::from(
        [[1.0, -t, -s], [-1.0, -t, s], [s, 1.0, t], [s, -1.0, -t], [s, -t, 1.0], [-s, -t, -1.0]][index / (size * size)],
    );
    let (corner, half) = (|x: f64, y: f64| (x * y).atan2((x * x + y * y + 1.0).sqrt()), 1.0 / size as f64);
    (
        point.normalize(),
        corner(s + half, t + half) - corner(s - half, t + half) - corner(s + half, t - half)
            + corner(s - half, t - half),
    )
}

impl Cube {
    fn from_fn(size: usize, radiance: impl Fn(usize, DVec3) -> DVec3) -> Self {
        Self { size, texels: (0..6 * size * size).map(|index| radiance(index, texel(size, index).0)).collect() }
    }

    fn open(path: impl AsRef<std::path::Path>) -> Self {
        let strip = image::open(path).unwrap().into_rgba8();
        assert_eq!(strip.height(), 6 * strip.width());
        let decode = |&image::Rgba([r, g, b, e]): &image::Rgba<u8>| {
            (DVec3::from([r, g, b].map(f64::from)) + 0.5) / 256.0 * 2_f64.powi(i32::from(e) - 128)
        };
        Self { size: strip.width() as usize, texels: strip.pixels().map(decode).collect() }
    }

    /// Writes `sky.png`, and returns what that holds.
    fn save(&self, folder: &Folder) -> Self {
        let encode = |color: &DVec3| {
            let exponent = color.max_element().max(1e-38).log2().floor() + 1.0;
            (color * 256.0 / exponent.exp2()).extend(exponent + 128.0).to_array().map(|byte| byte as u8)
        };
        let (size, bytes) = (self.size as u32, self.texels.iter().flat_map(encode).collect());
        image::RgbaImage::from_raw(size, 6 * size, bytes).unwrap().save(folder.path("sky.png")).unwrap();
        Self::open(folder.path("sky.png"))
    }

    fn mean(&self) -> f64 {
        let energy: f64 =
            self.texels.iter().enumerate().map(|(index, color)| color.element_sum() * texel(self.size, index).1).sum();
        energy / (12.0 * std::f64::consts::PI)
    }

    /// Compares some texels of `baked` with the exact convolution, and returns summed error over summed value.
    fn error_of(&self, baked: &Self, roughness: f64) -> f64 {
        let sources: Vec<_> = (0..self.texels.len()).map(|index| texel(self.size, index)).collect();
        let alpha2 = roughness.powi(4);
        let exact = |normal: DVec3| {
            let (mut sum, mut total) = (DVec3::ZERO, 0.0);
            for (&(light, solid_angle), &radiance) in
                sources.iter().zip(&self.texels).filter(|((light, _), _)| light.dot(normal) > 0.0)
            {
                let n_o_h2 = normal.dot(normal + light).powi(2) / (normal + light).length_squared();
                let weight = alpha2 / (n_o_h2 * (alpha2 - 1.0) + 1.0).powi(2) * normal.dot(light) * solid_angle;
                (sum, total) = (sum + radiance * weight, total + weight);
            }
            sum / total
        };
        // The brightest texels, where a sun's lobe is, and others from all over.
        let mut order: Vec<usize> = (0..baked.texels.len()).collect();
        order.sort_by(|&a, &b| baked.texels[b].x.total_cmp(&baked.texels[a].x));
        let bright: Vec<usize> = order.iter().copied().step_by(3).take(40).collect();
        let spread: Vec<usize> = (0..60).map(|index| index * 7919 % order.len()).collect();
        let error = |indices: Vec<usize>| {
            let pairs: Vec<_> =
                indices.iter().map(|&index| (baked.texels[index], exact(texel(baked.size, index).0))).collect();
            pairs.iter().map(|(ours, exact)| (ours - exact).abs().element_sum()).sum::<f64>()
                / pairs.iter().map(|(_, exact)| exact.element_sum()).sum::<f64>()
        };
        error(bright).max(error(spread))
    }
}

/// The pak's radiance levels, its GGX levels with their roughness, and its irradiance.
fn bake(folder: &Folder) -> (Vec<Cube>, Vec<(f64, Cube)>, Cube) {
    let mut scene = SceneFile::new(folder);
    scene.add("ENVIRONMENT", "sky", json!({"radiance": {"src": "sky.png", "type": "cube", "format": "rgbe"}}));
    folder.compile(scene.root("sky", json!({"environment": "sky"})).save(), &["--strict"]);
    let pak = folder.pak();
    let environment = pak.tables().environments[0];
    let levels = |texture: u32| {
        let texture = pak.tables().textures[texture as usize];
        let decode = |word: &[u8; 4]| {
            let word = u32::from_le_bytes(*word);
            DVec3::from([0, 9, 18].map(|shift| f64::from(word >> shift & 511)))
                * 2_f64.powi((word >> 27) as i32 - 24)
                * f64::from(environment.scale)
        };
        let cube = |level: u32| {
            let texels = crate::textures::level_bytes(&pak, &texture, level).as_chunks().0.iter().map(decode).collect();
            Cube { size: texture.level_size(level).0 as usize, texels }
        };
        (0..texture.levels.count).map(cube).collect::<Vec<_>>()
    };
    let specular = environment
        .level_roughness
        .iter()
        .map(|&roughness| roughness.into())
        .zip(levels(environment.specular))
        .collect();
    (levels(environment.radiance), specular, levels(environment.irradiance).remove(0))
}

#[track_caller]
fn assert_matches_brute_force(sky: &Cube) {
    let folder = Folder::new();
    let sky = sky.save(&folder);
    let (mips, mut levels, irradiance) = bake(&folder);
    assert_eq!(levels.len(), 6);
    folder.s72c(&["cube", "sky.png", "--ggx", "sky.png", "--lambertian", "sky.lambertian.png"]).succeeds();
    for level in 1..=5 {
        let sidecar = Cube::open(folder.path(&format!("sky.{level}.png")));
        assert_eq!(sidecar.size, sky.size >> level);
        levels.push((f64::from(level) / 5.0, sidecar));
    }
    levels.extend([(1.0, irradiance), (1.0, Cube::open(folder.path("sky.lambertian.png")))]);
    for (roughness, level) in &levels {
        let (error, energy) = (sky.error_of(level, *roughness), level.mean() / sky.mean());
        println!("{} px at {roughness:.2}: error {error:.4}, energy {energy:.4}", level.size);
        assert!(
            error < 0.02 && (energy - 1.0).abs() < 0.02,
            "{} px at {roughness}: error {error}, energy {energy}",
            level.size
        );
    }
    assert!(mips.len() > 1 && mips.iter().all(|mip| (mip.mean() / sky.mean() - 1.0).abs() < 0.02));
}

#[test]
fn a_smooth_sky_matches_brute_force_on_faces_of_any_size() {
    assert_matches_brute_force(&Cube::from_fn(150, |_, d| {
        DVec3::new(1.2 + d.z, 0.6 + 0.5 * (4.0 * d.x).sin() * d.y, 0.1 + d.y.powi(4))
    }));
}

#[test]
fn a_one_texel_sun_matches_brute_force_on_a_face_an_edge_and_a_corner() {
    for (face, x, y) in [(4, 50, 77), (0, 127, 40), (3, 0, 127)] {
        let sun = (face * 128 + y) * 128 + x;
        assert_matches_brute_force(&Cube::from_fn(128, |index, _| {
            if index == sun { DVec3::new(1e6, 8e5, 5e5) } else { DVec3::splat(0.01) }
        }));
    }
}

#[test]
fn white_bakes_to_white_and_a_sun_leaves_the_sky_its_precision() {
    let folder = Folder::new();
    for size in [1, 5, 64] {
        let white = Cube::from_fn(size, |_, _| DVec3::ONE).save(&folder).texels[0];
        let (mips, levels, irradiance) = bake(&folder);
        let cubes = mips.iter().chain(levels.iter().map(|(_, level)| level)).chain([&irradiance]);
        assert!(cubes.flat_map(|cube| &cube.texels).all(|texel| texel.abs_diff_eq(white, 0.004)));
    }
    let sky = Cube::from_fn(8, |index, _| DVec3::splat(if index == 9 { 1e6 } else { 0.001 })).save(&folder);
    assert!(
        bake(&folder).0[0].texels.iter().zip(&sky.texels).all(|(ours, exact)| (ours.x / exact.x - 1.0).abs() < 0.004)
    );
}

#[test]
fn the_roughest_level_is_the_irradiance() {
    let folder = Folder::new();
    Cube::from_fn(1024, |index, d| DVec3::splat(if index == 700_000 { 1e5 } else { 1.1 + d.z })).save(&folder);
    folder.s72c(&["cube", "sky.png", "--ggx", "out.1.png", "--lambertian", "diffuse.png"]).succeeds();
    assert!(folder.read("out.5.png") == folder.read("diffuse.png"));
}

#[test]
fn the_split_sum_table_matches_the_integral() {
    let folder = Folder::new();
    Cube::from_fn(1, |_, _| DVec3::ONE).save(&folder);
    bake(&folder);
    let pak = folder.pak();
    let texture = pak.tables().textures[pak.tables().environments[0].split_sum as usize];
    let table: Vec<[u16; 2]> = bytemuck::pod_collect_to_vec(&crate::textures::level_bytes(&pak, &texture, 0));
    for (x, y) in [(4, 12), (16, 16), (31, 31), (8, 28), (28, 10)] {
        let [n_o_v, roughness] = [x, y].map(|at| (f64::from(at) + 0.5) / f64::from(texture.width));
        let (view, alpha) = (DVec3::new((1.0 - n_o_v * n_o_v).sqrt(), 0.0, n_o_v), roughness * roughness);
        let masking = |cosine: f64| cosine / (cosine * (1.0 - alpha / 2.0) + alpha / 2.0);
        let mut exact = [0.0; 2];
        for (light, solid_angle) in (0..6 * 128 * 128).map(|index| texel(128, index)).filter(|(light, _)| light.z > 0.0)
        {
            let half = (view + light).normalize();
            let distribution =
                alpha * alpha / (std::f64::consts::PI * (half.z * half.z * (alpha * alpha - 1.0) + 1.0).powi(2));
            let (weight, fresnel) = (
                distribution * masking(light.z) * masking(n_o_v) / (4.0 * n_o_v) * solid_angle,
                (1.0 - view.dot(half)).powi(5),
            );
            exact = [exact[0] + weight * (1.0 - fresnel), exact[1] + weight * fresnel];
        }
        let stored = table[(y * texture.width + x) as usize].map(|value| f64::from(value) / 65535.0);
        assert!((0..2).all(|index| (stored[index] - exact[index]).abs() < 0.01), "{stored:?} is not {exact:?}");
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus: set S72_CORPUS")]
fn our_irradiance_is_close_to_the_format_authors() {
    let sky = corpus("scenes/official/ox_bridge_morning.png");
    let folder = Folder::new();
    folder.s72c(&["cube", sky.to_str().unwrap(), "--lambertian", "out.png"]).succeeds();
    let (ours, theirs) = (Cube::open(folder.path("out.png")), Cube::open(sky.with_extension("lambertian.png")));
    assert_eq!([ours.texels.len(), theirs.texels.len()], [6 * 32 * 32; 2]);
    let error = ours
        .texels
        .iter()
        .zip(&theirs.texels)
        .map(|(ours, theirs)| ((ours - theirs).abs() / theirs).element_sum())
        .sum::<f64>()
        / (3 * 6 * 32 * 32) as f64;
    println!("mean relative error {error:.4}");
    assert!(ours.size == theirs.size && error < 0.035, "{error}");
}

#[test]
fn panoramas_keep_their_directions_and_their_energy() {
    let folder = Folder::new();
    let direction = |x: u32, y: u32| {
        let (around, down) =
            ((0.5 - (x as f32 + 0.5) / 256.0) * std::f32::consts::TAU, (y as f32 + 0.5) / 128.0 * std::f32::consts::PI);
        Vec3::new(around.cos() * down.sin(), around.sin() * down.sin(), down.cos())
    };
    for name in ["in.hdr", "in.exr"] {
        image::Rgb32FImage::from_fn(256, 128, |x, y| (direction(x, y) + 2.0).to_array().into())
            .save(folder.path(name))
            .unwrap();
        folder.s72c(&["cube", name, "--latlon-to-cube", "out.png"]).succeeds();
        let cube = Cube::open(folder.path("out.png"));
        assert!(
            cube.size == 64
                && cube
                    .texels
                    .iter()
                    .enumerate()
                    .all(|(index, color)| color.abs_diff_eq(texel(64, index).0 + 2.0, 0.03))
        );

        image::Rgb32FImage::from_fn(256, 128, |x, y| [if (x, y) == (70, 40) { 32768.0 } else { 0.0 }; 3].into())
            .save(folder.path(name))
            .unwrap();
        folder.s72c(&["cube", name, "--latlon-to-cube", "out.png", "--size", "10"]).succeeds();
        let expected =
            32768.0 * f64::from(direction(70, 40).truncate().length()) * std::f64::consts::PI / (2.0 * 256.0 * 128.0);
        assert!((Cube::open(folder.path("out.png")).mean() / expected - 1.0).abs() < 0.03);
    }
}

#[test]
fn faults_of_a_cube_are_named_and_nothing_is_lost() {
    let folder = Folder::new();
    image::RgbaImage::new(8, 4).save(folder.path("wide.png")).unwrap();
    image::RgbImage::new(2, 12).save(folder.path("plain.png")).unwrap();
    let cube = |input: &str, flag: &str, output: &str| folder.s72c(&["cube", input, flag, output]);
    cube("wide.png", "--ggx", "out.png").fails_with("error[cube-strip-shape]").says("panorama");
    cube("plain.png", "--lambertian", "out.png").fails_with("error[missing-channel]");
    cube("plain.png", "--latlon-to-cube", "out.png").fails_with("not a Radiance");
    cube("none.png", "--ggx", "out.png").fails_with("none.png");
    Cube::from_fn(2, |_, _| DVec3::splat(1e30)).save(&folder);
    cube("sky.png", "--lambertian", "./sky.png").fails_with("error[output-is-input]");
    assert!(Cube::open(folder.path("sky.png")).size == 2 && !folder.path("out.png").exists());
    assert_eq!(folder.s72c(&["cube", "sky.png"]).status, 2);

    let mut scene = SceneFile::new(&folder);
    scene.add("ENVIRONMENT", "sky", json!({"radiance": {"src": "sky.png", "type": "cube", "format": "rgbe"}}));
    folder.compile(scene.root("sky", json!({"environment": "sky"})).save(), &[]).says("warning[environment-range]");
}
