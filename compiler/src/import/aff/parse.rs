//! Reads the commands of one file, merging the faces that share a group and a material.

use super::command::{Animation, Command, Library, Pose, Statement, View};
use super::phong::Phong;
use super::polygon::{push_morphing_triangle, push_polygon};
use super::solid::Solid;
use super::spline::{Track, read_track, turn};
use super::tokens::{Fault, Parsed, Token, Tokens};
use crate::diagnostic::codes::{file, foreign, scene};
use crate::diagnostic::{Diagnostics, FileId, Origin, Place, did_you_mean};
use crate::import::foreign::{Corner, push_triangle};
use crate::scene::{Geometry, GeometrySource, Mesh};
use glam::{Quat, Vec2, Vec3};
use std::collections::HashMap;

#[rustfmt::skip]
const COMMANDS: [&str; 37] = [
    "v", "from", "at", "up", "angle", "hither", "resolution", "b", "l", "f", "c", "s", "p", "pp",
    "la", "am", "fm", "i", "d", "tt", "ttp", "tpa", "m", "k", "x", "xs", "a",
    "tess", "tet", "hex", "oct", "dod", "tpp", "shader", "pb", "pn", "pnn",
];

/// After this many, the rest of a file is unlikely to be AFF at all.
const MAX_FAULTS: usize = 20;

pub fn is_command(word: &str) -> bool {
    COMMANDS.contains(&word)
}

/// The commands of `text`, in which groups balance unless an error was reported.
pub fn parse(
    file: FileId,
    name: &str,
    text: &str,
    library: &mut Library,
    diagnostics: &mut Diagnostics,
) -> Vec<Statement> {
    let mut parser = Parser {
        file,
        name,
        tokens: Tokens::new(text),
        first_mesh: library.meshes.len(),
        library,
        statements: Vec::new(),
        place: Place::default(),
        groups: Vec::new(),
        fill: Fill::Inherited { since: 0 },
        batches: HashMap::new(),
        geometries: Vec::new(),
        subdivisions: Solid::DEFAULT_SUBDIVISIONS,
    };
    for Fault { code, message, spot, help } in parser.read_all() {
        diagnostics.report(code, message).at(Place::new(file, spot)).help = help;
    }
    let mesh = |(origin, geometry)| Mesh { origin, geometry: GeometrySource::Decoded(Box::new(geometry)) };
    parser.library.meshes.extend(parser.geometries.into_iter().map(mesh));
    parser.statements
}

/// The current material, as far as one file can tell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fill {
    Own(usize),
    /// Whatever the includer, or the include before this statement, left.
    Inherited {
        since: usize,
    },
}

/// What faces must share to be one mesh.
#[derive(PartialEq, Eq, Hash)]
struct Batch {
    group: Option<usize>,
    fill: Fill,
    texture: Option<usize>,
    has_uvs: bool,
    key_times: Vec<u32>,
}

struct Parser<'a> {
    file: FileId,
    name: &'a str,
    tokens: Tokens<'a>,
    library: &'a mut Library,
    statements: Vec<Statement>,
    /// The place of the command that is being read.
    place: Place,
    /// The statements that opened the groups that are still open.
    groups: Vec<usize>,
    fill: Fill,
    batches: HashMap<Batch, usize>,
    /// This file's meshes, which will stand in the library from `first_mesh` on.
    geometries: Vec<(Origin, Geometry)>,
    first_mesh: usize,
    subdivisions: u32,
}

impl Parser<'_> {
    fn read_all(&mut self) -> Vec<Fault> {
        let mut faults = Vec::new();
        while faults.len() < MAX_FAULTS
            && let Some(word) = self.tokens.next()
        {
            self.place = Place::new(self.file, word.spot());
            match self.command(word) {
                Ok(()) => {}
                // An earlier fault may have taken the opening brace with it.
                Err(_) if word.text == "}" && !faults.is_empty() => {}
                Err(fault) => {
                    faults.push(fault);
                    self.skip_to_command();
                }
            }
        }
        if let (Some(&group), []) = (self.groups.last(), &faults[..]) {
            let spot = self.statements[group].place.spot.clone();
            faults.push(Fault { spot, ..self.tokens.ahead().instead_of("a `}` to close this group") });
        }
        faults
    }

    fn skip_to_command(&mut self) {
        let resumes = |token: Token| token.starts_line && is_command(token.text);
        while !resumes(self.tokens.ahead()) && self.tokens.next().is_some() {}
    }

    fn command(&mut self, word: Token) -> Parsed<()> {
        match word.text {
            "v" => self.library.view = Some(View::new(self.place.clone())),
            "from" | "at" | "up" | "angle" | "hither" | "resolution" => self.view_setting(word)?,
            "b" => self.library.background = self.tokens.vector()?,
            "am" => self.library.ambient = Some(self.tokens.vector()?),
            "a" => self.time_range(word)?,
            "l" | "la" => self.light(word)?,
            "f" | "fm" | "shader" => self.material(word)?,
            "s" | "tet" | "hex" | "oct" | "dod" => self.solid(word)?,
            "c" => self.cone(word)?,
            "tess" => self.tessellation()?,
            "p" | "pp" | "tpp" => self.polygon(word)?,
            "tt" | "ttp" => self.textured_triangle(word)?,
            "tpa" => self.morphing_triangle()?,
            "m" => self.mesh()?,
            "k" => self.animation()?,
            "x" | "xs" => self.open_group(word)?,
            "}" => {
                self.groups.pop().ok_or_else(|| word.fault(file::SYNTAX, "this `}` closes no group"))?;
                self.push(Command::Close);
            }
            "i" => self.include()?,
            "d" => {
                let level = self.tokens.integer("a detail level")?;
                self.push(Command::Detail(level));
            }
            "pb" | "pn" | "pnn" => {
                self.library.caveats.ignored(self.place.clone(), "Bézier and NURBS patches are left out");
                self.skip_to_command();
            }
            _ => return Err(unknown_command(word)),
        }
        Ok(())
    }

    fn push(&mut self, command: Command) {
        self.statements.push(Statement { place: self.place.clone(), command });
    }

    fn view_setting(&mut self, word: Token) -> Parsed<()> {
        let view = self.library.view.get_or_insert_with(|| View::new(self.place.clone()));
        let first = self.tokens.ahead();
        let require =
            |holds: bool, rule: &str| holds.then_some(()).ok_or_else(|| first.fault(scene::OUT_OF_RANGE, rule));
        match word.text {
            "from" => view.from = self.tokens.vector()?,
            "at" => view.at = self.tokens.vector()?,
            "up" => view.up = self.tokens.vector()?,
            "hither" => view.hither = self.tokens.number()?,
            "angle" => {
                let degrees = self.tokens.number()?;
                require(degrees > 0.0 && degrees < 180.0, "the angle must be between 0 and 180 degrees")?;
                view.degrees = degrees;
            }
            _ => {
                let size = [self.tokens.number()?, self.tokens.number()?];
                require(size[0].min(size[1]) >= 1.0, "the resolution must be at least 1 by 1")?;
                view.resolution = size;
            }
        }
        Ok(())
    }

    fn time_range(&mut self, word: Token) -> Parsed<()> {
        let (start, end) = (self.tokens.number()?, self.tokens.number()?);
        self.tokens.count_of("frames", 0)?;
        if end < start {
            return Err(word.fault(scene::OUT_OF_RANGE, format!("the animation ends at {end}, before it starts")));
        }
        self.library.time_range = Some([start, end]);
        Ok(())
    }

    fn light(&mut self, word: Token) -> Parsed<()> {
        let name = if word.text == "la" { Some(self.tokens.name("the light's name")?.text.into()) } else { None };
        let position = self.tokens.vector()?;
        let color = match self.tokens.numbers(0..=4)?[..] {
            [] => None,
            [r, g, b] => Some(Vec3::new(r, g, b)),
            [intensity] => Some(Vec3::splat(intensity)),
            [intensity, r, g, b] => Some(intensity * Vec3::new(r, g, b)),
            _ => return Err(self.tokens.ahead().instead_of("the light's blue")),
        };
        self.push(Command::Light { name, position, color });
        Ok(())
    }

    fn material(&mut self, word: Token) -> Parsed<()> {
        let phong = match word.text {
            "fm" => Phong::from_fm(&self.tokens.numbers(12..=12)?),
            "f" => {
                let phong = Phong::from_f(&self.tokens.numbers(3..=9)?);
                let next = self.tokens.ahead();
                let names_image = !next.starts_line && next.text.contains('.') && !self.tokens.has_number();
                Phong { texture: if names_image { Some(self.texture()?) } else { None }, ..phong }
            }
            _ => {
                let current =
                    if let Fill::Own(fill) = self.fill { Some(self.library.fills.items[fill].0) } else { None };
                Phong { texture: Some(self.texture()?), ..current.unwrap_or_default() }
            }
        };
        let fill = self.library.fills.index(phong.key(), || (phong, self.place.clone()));
        self.fill = Fill::Own(fill);
        self.push(Command::Fill(fill));
        Ok(())
    }

    fn texture(&mut self) -> Parsed<usize> {
        let name = self.tokens.name("the name of an image")?;
        let origin = || Origin::new(name.text, Place::new(self.file, name.spot()));
        Ok(self.library.textures.index(name.text.into(), origin))
    }

    fn tessellation(&mut self) -> Parsed<()> {
        let wanted: u32 = self.tokens.integer("the number of subdivisions")?;
        if wanted > Solid::MAX_SUBDIVISIONS {
            self.library.caveats.approximated(self.place.clone(), "`tess` is limited to 6");
        }
        self.subdivisions = wanted.min(Solid::MAX_SUBDIVISIONS);
        Ok(())
    }

    fn solid(&mut self, word: Token) -> Parsed<()> {
        let translation = self.tokens.vector()?;
        let radii = self.tokens.numbers(1..=3)?;
        let scale = Vec3::from_array([0, 1, 2].map(|axis| radii.get(axis).unwrap_or(&radii[0]).abs()));
        let solid = match word.text {
            "tet" => Solid::Tetrahedron,
            "hex" => Solid::Hexahedron,
            "oct" => Solid::Octahedron,
            "dod" => Solid::Dodecahedron,
            _ => Solid::Sphere { subdivisions: self.subdivisions, inside: radii[0] < 0.0 },
        };
        self.push_solid(solid, Pose { translation, rotation: Quat::IDENTITY, scale });
        Ok(())
    }

    fn cone(&mut self, word: Token) -> Parsed<()> {
        let mut end = || Ok((self.tokens.vector()?, self.tokens.number()?.abs()));
        let (first, second) = (end()?, end()?);
        let ((base, radius), (apex, tip)) = if first.1 >= second.1 { (first, second) } else { (second, first) };
        let Some(axis) = (apex - base).try_normalize() else {
            return Err(word.fault(scene::OUT_OF_RANGE, "the cone's base and apex are the same point"));
        };
        // `from_rotation_arc` snaps to the pole within a third of a degree, which would part a long cone's joints.
        let rotation =
            Quat::from_rotation_z(axis.y.atan2(axis.x)) * Quat::from_rotation_y(axis.truncate().length().atan2(axis.z));
        let scale = Vec3::new(radius, radius, base.distance(apex));
        self.push_solid(Solid::cone(tip / radius, self.subdivisions), Pose { translation: base, rotation, scale });
        Ok(())
    }

    fn push_solid(&mut self, solid: Solid, pose: Pose) {
        if pose.scale.min_element() > 0.0 {
            self.push(Command::Solid(solid, pose));
        } else {
            self.library.caveats.ignored(self.place.clone(), "shapes of radius 0 are left out");
        }
    }

    /// The mesh that faces of this kind join here.
    fn batch(&mut self, texture: Option<usize>, has_uvs: bool, times: &[f32]) -> &mut Geometry {
        let key_times = times.iter().map(|time| time.to_bits()).collect();
        let batch = Batch { group: self.groups.last().copied(), fill: self.fill, texture, has_uvs, key_times };
        let next = self.geometries.len();
        let index = *self.batches.entry(batch).or_insert(next);
        if index == next {
            let origin = Origin::new(format!("{} mesh {}", self.name, next + 1), self.place.clone());
            self.geometries.push((origin, Geometry::default()));
            self.push(Command::Mesh { mesh: self.first_mesh + next, texture, has_uvs });
        }
        &mut self.geometries[index].1
    }

    fn polygon(&mut self, word: Token) -> Parsed<()> {
        let (has_normals, has_uvs) = (word.text != "p", word.text == "tpp");
        let count = self.tokens.count_of("vertices", 3)?;
        let corners = self.tokens.list(count, |tokens| corner(tokens, has_normals, has_uvs))?;
        push_polygon(self.batch(None, has_uvs, &[]), &corners);
        Ok(())
    }

    fn textured_triangle(&mut self, word: Token) -> Parsed<()> {
        let texture = self.texture()?;
        let corners = triangle(&mut self.tokens, word.text == "ttp", true)?;
        push_triangle(self.batch(Some(texture), true, &[]), corners);
        Ok(())
    }

    fn morphing_triangle(&mut self) -> Parsed<()> {
        let count = self.tokens.count_of("key times", 1)?;
        let mut latest = f32::MIN;
        let keys = self.tokens.list(count, |tokens| {
            let (token, time) = (tokens.ahead(), tokens.number()?);
            if time < latest {
                return Err(token.fault(scene::OUT_OF_RANGE, format!("the time {time} comes after {latest}")));
            }
            latest = time;
            Ok((time, triangle(tokens, true, false)?))
        })?;
        if let [(_, still)] = keys[..] {
            push_triangle(self.batch(None, false, &[]), still);
        } else {
            let times: Vec<f32> = keys.iter().map(|key| key.0).collect();
            push_morphing_triangle(self.batch(None, false, &times), &keys);
        }
        Ok(())
    }

    fn mesh(&mut self) -> Parsed<()> {
        self.tokens.expect("vertices")?;
        let positions = self.vectors("vertices")?;
        let normals = if self.tokens.accept("normals") { Some(self.vectors("normals")?) } else { None };
        let (mut texture, mut uvs) = (None, None);
        if self.tokens.accept("texturecoords") {
            let count = self.tokens.count_of("texture coordinates", 0)?;
            texture = Some(self.texture()?);
            uvs = Some(self.tokens.list(count, uv)?);
        }
        self.tokens.expect("triangles")?;
        for _ in 0..self.tokens.count_of("triangles", 0)? {
            let tokens = &mut self.tokens;
            let positions = pick_three(tokens, &positions, "vertices")?;
            let normals = normals.as_ref().map(|normals| pick_three(tokens, normals, "normals")).transpose()?;
            let uvs = uvs.as_ref().map(|uvs| pick_three(tokens, uvs, "texture coordinates")).transpose()?;
            let corner = |i: usize| Corner {
                position: positions[i],
                normal: normals.unwrap_or_default()[i],
                uv: uvs.map(|uvs| uvs[i]),
            };
            push_triangle(self.batch(texture, texture.is_some(), &[]), [0, 1, 2].map(corner));
        }
        Ok(())
    }

    fn vectors(&mut self, things: &str) -> Parsed<Vec<Vec3>> {
        let count = self.tokens.count_of(things, 0)?;
        self.tokens.list(count, Tokens::vector)
    }

    fn animation(&mut self) -> Parsed<()> {
        let name = self.tokens.name("the animation's name")?;
        self.tokens.expect("{")?;
        let mut tracks: Vec<Track> = Vec::new();
        while !self.tokens.accept("}") {
            let (kind, track) = (self.tokens.ahead(), read_track(&mut self.tokens)?);
            if tracks.iter().any(|earlier| earlier.channel == track.channel) {
                return Err(kind.fault(file::SYNTAX, format!("`{}` has a second `{}` track", name.text, kind.text)));
            }
            tracks.push(track);
        }
        let origin = Origin::new(name.text, Place::new(self.file, name.spot()));
        let animations = &mut self.library.animations;
        let known = animations.items.len();
        let index = animations.index(name.text.into(), || Animation { origin: origin.clone(), tracks: Vec::new() });
        if index < known {
            let message = "keyframes are replaced by later ones of the same name";
            self.library.caveats.ignored(animations.items[index].origin.place.clone(), message);
        }
        animations.items[index] = Animation { origin, tracks };
        Ok(())
    }

    fn open_group(&mut self, word: Token) -> Parsed<()> {
        let command = if word.text == "x" {
            Command::OpenAnimated(self.tokens.name("the name of an animation")?.text.into())
        } else {
            let scale = self.tokens.vector()?;
            let rotation = turn(self.tokens.vector()?, self.tokens.number()?).as_quat();
            Command::Open(Pose { scale, rotation, translation: self.tokens.vector()? })
        };
        self.tokens.expect("{")?;
        self.groups.push(self.statements.len());
        self.push(command);
        Ok(())
    }

    fn include(&mut self) -> Parsed<()> {
        let level = self.tokens.integer("a detail level")?;
        let name = self.tokens.name("the name of a file")?;
        self.place.spot = name.spot();
        self.push(Command::Include { level, name: name.text.into() });
        self.fill = Fill::Inherited { since: self.statements.len() };
        Ok(())
    }
}

fn unknown_command(word: Token) -> Fault {
    if word.text.parse::<f32>().is_ok() {
        let help = "the command before it has too many numbers, or too low a count".to_owned();
        return Fault { help: Some(help), ..word.instead_of("a command") };
    }
    let fault = word.fault(foreign::UNKNOWN_COMMAND, format!("`{:.40}` is not an AFF or NFF command", word.text));
    Fault { help: did_you_mean(word.text, COMMANDS), ..fault }
}

/// In the file, v = 0 is the top of the image.
fn uv(tokens: &mut Tokens) -> Parsed<Vec2> {
    Ok(Vec2::new(tokens.number()?, 1.0 - tokens.number()?))
}

fn corner(tokens: &mut Tokens, has_normal: bool, has_uv: bool) -> Parsed<Corner> {
    Ok(Corner {
        position: tokens.vector()?,
        normal: if has_normal { tokens.vector()? } else { Vec3::ZERO },
        uv: if has_uv { Some(uv(tokens)?) } else { None },
    })
}

fn triangle(tokens: &mut Tokens, has_normals: bool, has_uvs: bool) -> Parsed<[Corner; 3]> {
    let mut next = || corner(tokens, has_normals, has_uvs);
    Ok([next()?, next()?, next()?])
}

/// The items that the next three indices choose.
fn pick_three<T: Copy>(tokens: &mut Tokens, items: &[T], things: &str) -> Parsed<[T; 3]> {
    let mut pick = || {
        let (token, index) = (tokens.ahead(), tokens.integer::<usize>("an index")?);
        items.get(index).copied().ok_or_else(|| {
            token.fault(scene::INDEX_OUT_OF_RANGE, format!("index {index} is past the mesh's {} {things}", items.len()))
        })
    };
    Ok([pick()?, pick()?, pick()?])
}
