//! The rules for baked light. The links within its table are bulk data, so a lookup has to bound its own steps and reads.

use super::{each, index_in, levels_fit};
use crate::container::{Blob, Error, require};
use crate::records::*;
use crate::tables::Tables;

pub(super) fn lighting(tables: &Tables, blobs: &[Blob]) -> Result<(), Error> {
    require!(tables.lighting.len() <= 1, "it has {} records of baked light", tables.lighting.len());
    each("baked light", &tables.lighting, |_, lighting| {
        let BakedLighting { table, cubes, side, lift, scale, .. } = lighting;
        let is_sound = lighting.origin.iter().chain([side, lift, scale]).all(|it| it.is_finite());
        require!(is_sound && *side > 0.0 && *lift >= 0.0 && *scale > 0.0, "its place or scale is not one");

        let is_table = table.format == Format::R32G32B32A32_UINT && table.faces == 1 && table.levels.count == 1;
        let has_whole_rows = table.width == BakedLighting::TABLE_WIDTH
            || (table.width < BakedLighting::TABLE_WIDTH && table.height == 1);
        require!(is_table && has_whole_rows, "its table has the wrong format or shape");
        levels_fit(table, tables, blobs)?;
        let texels = table.width * table.height;
        require!(texels <= BakedLighting::LINK_TEXEL + 1, "its table has {texels} texels");
        for root in [lighting.surface_root, lighting.space_root] {
            let is_node = root & !BakedLighting::LINK_TEXEL == BakedLighting::LINK_NODE;
            require!(
                is_node && (root & BakedLighting::LINK_TEXEL) + 16 <= texels,
                "the root {root:#x} is not a node of its table"
            );
        }

        if *cubes != Texture::default() {
            let has_whole_cubes =
                cubes.faces.is_multiple_of(6) && (1..=BakedLighting::MAX_REFLECTIONS).contains(&(cubes.faces / 6));
            let are_cubes = cubes.format == Format::R16G16B16A16_SFLOAT && cubes.width == cubes.height;
            require!(has_whole_cubes && are_cubes, "its reflection cubes have the wrong format or shape");
            levels_fit(cubes, tables, blobs)?;
        }
        Ok(())
    })?;
    require!(tables.baked_lights.is_sorted_by(|a, b| a.light < b.light), "its baked lights are out of order");
    each("baked light's colour", &tables.baked_lights, |_, it| index_in("light", it.light, &tables.lights).map(drop))?;
    require!(
        tables.baked_materials.is_sorted_by(|a, b| a.material < b.material),
        "its baked materials are out of order"
    );
    each("baked material", &tables.baked_materials, |_, it| {
        index_in("material", it.material, &tables.materials).map(drop)
    })
}
