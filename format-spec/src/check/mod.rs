//! The rules that a pak's tables must keep, checked once on opening.
//!
//! Afterwards every index is in range and every walk ends. Floats are checked only where an order
//! or a size rests on them: a reader must expect any value in a transform or a colour.
//!
//! It may use `tables`, `container` and `records`.

mod hierarchy;
mod indices;
mod lighting;
mod skins;
mod storage;

pub(crate) use storage::storage;

use crate::container::*;
use crate::records::*;
use crate::tables::Tables;

pub(crate) fn tables(tables: &Tables, blobs: &[Blob]) -> Result<(), Error> {
    let strings = str::from_utf8(&tables.strings).map_err(|_| Error::Invalid("its names are not UTF-8".into()))?;
    let check = Checker { tables, blobs, strings };
    require!(tables.lights.len() <= Light::MAX_COUNT, "it has {} lights", tables.lights.len());
    // Each table is checked after those that its own checks look into.
    each("scene", &[tables.scene], |_, scene| check.scene(scene))?;
    each("mesh", &tables.meshes, |_, mesh| check.mesh(mesh))?;
    hierarchy::hierarchies(tables, blobs)?;
    each("texture", &tables.textures, |_, texture| check.texture(texture))?;
    each("material", &tables.materials, |_, material| check.material(material))?;
    require!(tables.layers.is_sorted_by(|a, b| a.material < b.material), "its layers are out of order");
    each("layers", &tables.layers, |_, layers| {
        index_in("material", layers.material, &tables.materials)?;
        check.maps(&layers.maps)
    })?;
    each("driver", &tables.drivers, |_, driver| check.driver(driver))?;
    each("node", &tables.nodes, |index, node| check.node(index, node))?;
    each("moving instance", &tables.moving_instances, |_, placement| check.placement(placement))?;
    check.batches()?;
    skins::skins(tables, blobs)?;
    check.cull_tree()?;
    each("camera", &tables.cameras, |_, camera| check.camera(camera))?;
    each("shadow tile", &tables.shadow_tiles, |_, tile| check.shadow_tile(tile))?;
    each("caster", &tables.casters, |_, &batch| index_in("batch", batch, &tables.batches).map(drop))?;
    each("shadow", &tables.shadows, |_, shadow| check.shadow(shadow))?;
    each("light", &tables.lights, |_, light| check.light(light))?;
    each("environment", &tables.environments, |_, environment| check.environment(environment))?;
    lighting::lighting(tables, blobs)?;
    check.runs_are_not_shared()
}

/// Checks each record, naming it in the error.
fn each<T>(what: &str, records: &[T], mut check: impl FnMut(usize, &T) -> Result<(), Error>) -> Result<(), Error> {
    records.iter().enumerate().try_for_each(|(index, record)| match check(index, record) {
        Err(Error::Invalid(fault)) => Err(Error::Invalid(format!("{what} {index}: {fault}"))),
        other => other,
    })
}

fn known(what: &str, name: Option<&str>, code: u32) -> Result<(), Error> {
    name.map(drop).ok_or_else(|| Error::Unsupported(format!("the {what} {code}")))
}

fn index_in<'a, T>(what: &str, index: u32, table: &'a [T]) -> Result<&'a T, Error> {
    table.get(index as usize).ok_or_else(|| Error::Invalid(format!("there is no {what} {index}")))
}

fn optional_in<'a, T>(what: &str, index: u32, table: &'a [T]) -> Result<Option<&'a T>, Error> {
    optional(index).map(|_| index_in(what, index, table)).transpose()
}

fn run_in<'a, T>(what: &str, run: Run, table: &'a [T]) -> Result<&'a [T], Error> {
    table.get(run.range()).ok_or_else(|| Error::Invalid(format!("its {what} are out of range")))
}

fn finite_and_sorted(values: &[f32]) -> bool {
    values.iter().all(|value| value.is_finite()) && values.is_sorted()
}

fn levels_fit(texture: &Texture, tables: &Tables, blobs: &[Blob]) -> Result<(), Error> {
    let &Texture { width, height, levels, .. } = texture;
    require!([width, height].iter().all(|side| (1..=Texture::MAX_SIDE).contains(side)), "it is {width}x{height}");
    require!((1..=width.max(height).ilog2() + 1).contains(&levels.count), "it has {} levels", levels.count);
    for (number, level) in (0..).zip(run_in("levels", levels, &tables.levels)?) {
        let end = u64::from(level.offset) + texture.level_bytes(number);
        let fits = end <= index_in("blob", level.blob, blobs)?.size;
        require!(fits && level.offset.is_multiple_of(16), "level {number} is out of place in its blob");
    }
    Ok(())
}

struct Checker<'a> {
    tables: &'a Tables,
    blobs: &'a [Blob],
    strings: &'a str,
}

impl Checker<'_> {
    fn name(&self, name: Run) -> Result<(), Error> {
        require!(self.strings.get(name.range()).is_some(), "its name is out of range");
        Ok(())
    }

    fn placement(&self, placement: &Placement) -> Result<(), Error> {
        optional_in("node", placement.node, &self.tables.nodes).map(drop)
    }

    fn scene(&self, scene: &Scene) -> Result<(), Error> {
        self.name(scene.name)?;
        optional_in("blob", scene.instance_blob, self.blobs)?;
        optional_in("blob", scene.instance_name_blob, self.blobs)?;
        require!(finite_and_sorted(&scene.time_range), "its time range is not one");
        require!(scene.shadow_atlas.iter().all(|&side| side <= Texture::MAX_SIDE), "its shadow atlas is too large");
        Ok(())
    }

    fn mesh(&self, mesh: &Mesh) -> Result<(), Error> {
        self.name(mesh.name)?;
        known("topology", mesh.topology.name(), mesh.topology.0)?;
        require!(matches!(mesh.index_size, 2 | 4), "its indices have {} bytes", mesh.index_size);
        require!(mesh.vertex_count > 0, "it has no vertices");
        require!(index_in("blob", mesh.blob, self.blobs)?.size == mesh.layout().size, "its blob has the wrong size");
        require!(
            finite_and_sorted(run_in("shape times", mesh.shape_times, &self.tables.floats)?),
            "its shape times fall"
        );
        let lods = run_in("levels of detail", mesh.lods, &self.tables.lods)?;
        require!((1..=32).contains(&lods.len()), "it has {} levels of detail", lods.len());
        require!(lods.is_sorted_by_key(|lod| lod.error), "its levels of detail are out of order");
        for Lod { indices, .. } in lods {
            let whole = indices.count.is_multiple_of(mesh.topology.corners());
            require!(
                whole && indices.range().end <= mesh.index_count as usize,
                "a level of detail has the wrong indices"
            );
        }
        Ok(())
    }

    fn texture(&self, texture: &Texture) -> Result<(), Error> {
        let &Texture { width, height, faces, .. } = texture;
        self.name(texture.name)?;
        let is_for_lighting = matches!(texture.format, Format::R16G16B16A16_SFLOAT | Format::R32G32B32A32_UINT);
        known("texture format", texture.format.name().filter(|_| !is_for_lighting), texture.format.0)?;
        require!(faces == 1 || (faces == 6 && width == height), "it has {faces} faces of {width}x{height}");
        levels_fit(texture, self.tables, self.blobs)
    }

    fn texture_with_faces(&self, index: u32, faces: u32) -> Result<&Texture, Error> {
        let texture = index_in("texture", index, &self.tables.textures)?;
        require!(texture.faces == faces, "texture {index} has {} faces, not {faces}", texture.faces);
        Ok(texture)
    }

    fn material(&self, material: &Material) -> Result<(), Error> {
        self.name(material.name)?;
        known("shading", material.shading.name(), material.shading.0)?;
        known("alpha mode", material.alpha_mode.name(), material.alpha_mode.0)?;
        self.maps(&material.maps)
    }

    fn maps(&self, maps: &[Map]) -> Result<(), Error> {
        for map in maps {
            map.wrap.iter().try_for_each(|wrap| known("wrap mode", wrap.name(), wrap.0))?;
            if map.texture != NONE {
                self.texture_with_faces(map.texture, 1)?;
            }
        }
        Ok(())
    }

    fn driver(&self, driver: &Driver) -> Result<(), Error> {
        known("channel", driver.channel.name(), driver.channel.0)?;
        known("interpolation", driver.interpolation.name(), driver.interpolation.0)?;
        let times = run_in("times", driver.times, &self.tables.floats)?;
        let values = run_in("values", driver.values, &self.tables.floats)?;
        require!(!times.is_empty() && finite_and_sorted(times), "its times are missing or fall");
        let wanted = times.len() * driver.channel.width() * driver.interpolation.values_per_key();
        require!(values.len() == wanted, "it has {} values, not {wanted}", values.len());
        Ok(())
    }

    fn node(&self, index: usize, node: &Node) -> Result<(), Error> {
        self.name(node.name)?;
        optional_in("earlier node", node.base.node, &self.tables.nodes[..index])?;
        for (channel, &driver) in (0..).map(Channel).zip(&node.drivers) {
            let record = optional_in("driver", driver, &self.tables.drivers)?;
            require!(record.is_none_or(|record| record.channel == channel), "driver {driver} is for another channel");
        }
        Ok(())
    }

    /// The batches share out the static and the moving instances in order, leaving none over.
    fn batches(&self) -> Result<(), Error> {
        let (mut fixed, mut moving) = (0, 0);
        each("batch", &self.tables.batches, |index, batch| {
            index_in("mesh", batch.mesh, &self.tables.meshes)?;
            index_in("material", batch.material, &self.tables.materials)?;
            let next = if batch.is_moving() { &mut moving } else { &mut fixed };
            require!(
                batch.instances.range().start == *next && batch.instances.count > 0,
                "its instances are out of place"
            );
            *next = batch.instances.range().end;
            let rooted = match optional_in("cull node", batch.cull_root, &self.tables.cull_nodes)? {
                Some(root) => root.batch as usize == index && root.instances == batch.instances,
                None => batch.is_moving(),
            };
            require!(rooted, "its cull root is not its own");
            Ok(())
        })?;
        let blob_size = optional(self.tables.scene.instance_blob).map_or(0, |blob| self.blobs[blob].size);
        let all_owned =
            fixed as u64 * size_of::<Transform>() as u64 == blob_size && moving == self.tables.moving_instances.len();
        require!(all_owned && fixed <= u32::MAX as usize, "its batches do not match its instances");
        Ok(())
    }

    /// Subtrees nest, and the children of a batch's node share out its instances in order.
    fn cull_tree(&self) -> Result<(), Error> {
        let nodes = &self.tables.cull_nodes;
        // Each ancestor of the node in hand, with the next instance that its children must own.
        let mut ancestors: Vec<(CullNode, usize)> = Vec::new();
        each("cull node", nodes, |index, node| {
            while ancestors.last().is_some_and(|(ancestor, _)| ancestor.skip as usize <= index) {
                ancestors.pop();
            }
            let end = ancestors.last().map_or(nodes.len(), |(parent, _)| parent.skip as usize);
            require!((index + 1..=end).contains(&(node.skip as usize)), "its subtree is out of place");
            let own = node.instances.range();
            match ancestors.last_mut() {
                Some((parent, next)) if parent.batch != NONE => {
                    let is_last = node.skip == parent.skip;
                    let ends_right = is_last == (own.end == parent.instances.range().end);
                    let fits = own.start == *next && !own.is_empty() && own.end <= parent.instances.range().end;
                    require!(node.batch == parent.batch && fits && ends_right, "its instances are out of place");
                    *next = own.end;
                }
                _ => {
                    let batch = optional_in("batch", node.batch, &self.tables.batches)?;
                    let is_root = batch.is_none_or(|batch| !batch.is_moving() && batch.cull_root as usize == index);
                    require!(is_root, "it is not its batch's root");
                }
            }
            ancestors.push((*node, own.start));
            Ok(())
        })
    }

    fn camera(&self, camera: &Camera) -> Result<(), Error> {
        self.name(camera.name)?;
        self.placement(&camera.placement)?;
        known("camera projection", camera.projection.name(), camera.projection.0)
    }

    fn shadow_tile(&self, &ShadowTile { x, y, size }: &ShadowTile) -> Result<(), Error> {
        let [width, height] = self.tables.scene.shadow_atlas;
        require!(
            size >= 4 && x.saturating_add(size) <= width && y.saturating_add(size) <= height,
            "it is outside the atlas"
        );
        Ok(())
    }

    fn shadow(&self, shadow: &Shadow) -> Result<(), Error> {
        known("shadow projection", shadow.projection.name(), shadow.projection.0)?;
        run_in("casters", shadow.casters, &self.tables.casters)?;
        run_in("tiles", shadow.tiles, &self.tables.shadow_tiles)?;
        let allowed = match shadow.projection {
            ShadowProjection::ORTHOGRAPHIC => 1..=Shadow::MAX_CASCADES,
            ShadowProjection::PERSPECTIVE => 1..=1,
            _ => 6..=6,
        };
        require!(allowed.contains(&shadow.tiles.count), "it has {} tiles", shadow.tiles.count);
        Ok(())
    }

    fn light(&self, light: &Light) -> Result<(), Error> {
        self.name(light.name)?;
        self.placement(&light.placement)?;
        known("light kind", light.kind.name(), light.kind.0)?;
        let suits =
            |shadow: &Shadow| (shadow.projection == ShadowProjection::ORTHOGRAPHIC) == (light.kind == LightKind::SUN);
        require!(
            optional_in("shadow", light.shadow, &self.tables.shadows)?.is_none_or(suits),
            "its shadow is for another kind"
        );
        Ok(())
    }

    fn environment(&self, environment: &Environment) -> Result<(), Error> {
        self.name(environment.name)?;
        self.placement(&environment.placement)?;
        self.texture_with_faces(environment.radiance, 6)?;
        self.texture_with_faces(environment.irradiance, 6)?;
        self.texture_with_faces(environment.split_sum, 1)?;
        let levels = self.texture_with_faces(environment.specular, 6)?.levels.count as usize;
        require!(
            environment.level_roughness.get(..levels).is_some_and(finite_and_sorted),
            "its specular levels are out of order"
        );
        Ok(())
    }

    /// Sharing would let a small file ask for work that grows with the square of its size.
    fn runs_are_not_shared(&self) -> Result<(), Error> {
        let Tables { shadows, lights, shadow_tiles, casters, .. } = self.tables;
        let total = |run: fn(&Shadow) -> Run| shadows.iter().map(|shadow| run(shadow).count as usize).sum::<usize>();
        let fits =
            total(|shadow| shadow.tiles) <= shadow_tiles.len() && total(|shadow| shadow.casters) <= casters.len();
        require!(fits, "its shadows share tiles or casters");
        let mut taken = vec![false; shadows.len()];
        for shadow in lights.iter().filter_map(|light| optional(light.shadow)) {
            require!(!std::mem::replace(&mut taken[shadow], true), "two lights share shadow {shadow}");
        }
        Ok(())
    }
}
