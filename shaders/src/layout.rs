//! Checks each struct of the interface against naga's layout of its WGSL twin.

use crate::interface::*;

/// A name, an offset and a size.
type Field = (&'static str, usize, usize);

/// The name, size and fields of each WGSL struct, as naga lays it out.
const WGSL: &[(&str, usize, &[Field])] = include!(concat!(env!("OUT_DIR"), "/layouts.rs"));

fn field_size<Struct, T>(_: fn(&Struct) -> &T) -> usize {
    size_of::<T>()
}

macro_rules! layout {
    ($name:ident: $($field:ident),*) => {{
        let fields = vec![$(
            (stringify!($field), std::mem::offset_of!($name, $field), field_size(|of: &$name| &of.$field))
        ),*];
        (stringify!($name), size_of::<$name>(), fields)
    }};
}

#[test]
fn rust_and_wgsl_lay_every_struct_out_alike() {
    let layouts = [
        layout!(Slicing: origin, scale, bias),
        layout!(Frame: environment_from_world, rays, pixel_right, half_width, pixel_down, half_height, depth_axis, sky_level, toward_eye, is_perspective, level_roughness, ambient, exposure, background, environment_scale, viewport_corner, froxels_per_pixel, slicing, froxel_counts, light_count, atlas_texel, search_taps, filter_taps, supersamples, sample, baked),
        layout!(Baked: eye, per_side, lift, scale, sky_limit, surface_root, space_root, last_texel, last_level, corners),
        layout!(Sample: lobe_point, light_point, sky_point, sky_row, sky_threshold, sky_pdf_scale, sky_level, texels_per_radian, share, opacity),
        layout!(FrameUniforms: frame, small_light_table),
        layout!(Pass: view, draw),
        layout!(PassView: clip_from_relative, eye, outline_far_depth, cluster),
        layout!(PerDraw: morph, lod_error, first_joint, joint_count, sphere_center, sphere_radius),
        layout!(Material: albedo, emission, roughness, reflectance, metalness, alpha_cutoff, normal_scale, displacement_depth, occlusion_strength, mirror, clearcoat, clearcoat_roughness, clearcoat_normal_scale, sheen_color, sheen_roughness, specular_color, specular, baked_emission, baked_mirror, uv_transforms),
        layout!(UvTransform: u_row, uses_second_set, v_row),
        layout!(Light: position, radius, color, falloff, axis, is_smooth_cone, cone_scale, cone_bias, first_tile, tile_count),
        layout!(ShadowTile: view_from_relative, center, texels_per_unit, half_size, depth_scale, normal_bias, depth_bias),
    ];
    let declared = include_str!("interface.rs").matches("pub struct ").count();
    assert_eq!(layouts.len(), declared, "a struct of the interface is missing from this list");

    for (name, size, fields) in layouts {
        let &(_, wgsl_size, wgsl_fields) = WGSL.iter().find(|twin| twin.0 == name).expect(name);
        let wgsl_fields: Vec<Field> = wgsl_fields.iter().copied().filter(|field| field.0 != "padding").collect();
        assert_eq!((size, fields), (wgsl_size, wgsl_fields), "{name}");
    }
}
