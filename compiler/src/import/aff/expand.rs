//! Runs the commands of a file and its includes to build the instancing graph.
//!
//! What an include yields depends only on the state that it starts in, so it is run once for each such
//! state, and its node is shared after that.

use super::command::{Command, Interned, Library, Pose, Statement};
use super::parse::parse;
use super::phong::Phong;
use super::solid::Solid;
use crate::diagnostic::{FileId, Origin, Place, Spot, codes};
use crate::import::Import;
use crate::scene::{GeometrySource, Mesh, Node, Part};
use glam::Vec3;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

/// The most commands that may be run again because a file is included in a new state.
const MAX_REPEATED_COMMANDS: usize = 1 << 21;

/// A scene's graph, before its materials, lights and animation are settled.
#[derive(Default)]
pub struct Expanded {
    pub library: Library,
    /// Children come before their parents, and the last is the root.
    pub nodes: Vec<Node>,
    /// What a [`Part::material`] refers to.
    pub material_keys: Interned<MaterialKey, MaterialKey>,
    pub point_lights: Vec<PointLight>,
    /// The nodes that follow the keyframes of their own name.
    pub animated: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MaterialKey {
    pub fill: usize,
    pub texture: Option<usize>,
    pub two_sided: bool,
}

pub struct PointLight {
    pub origin: Origin,
    pub color: Option<Vec3>,
}

/// What outlives a group or an include.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    fill: Option<usize>,
    detail: i64,
}

/// A file being run.
struct Frame {
    file: FileId,
    entered_in: State,
    statements: Rc<[Statement]>,
    next: usize,
    /// How many groups were open outside it.
    outer_groups: usize,
}

struct Group {
    node: Node,
    is_animated: bool,
}

struct Expander<'a, 'b> {
    import: &'a mut Import<'b>,
    result: Expanded,
    state: State,
    frames: Vec<Frame>,
    groups: Vec<Group>,
    running: HashSet<FileId>,
    found: HashMap<Box<str>, Option<FileId>>,
    parsed: HashMap<FileId, Rc<[Statement]>>,
    /// Each include's node, unless it was empty, and the state that it left.
    finished: HashMap<(FileId, State), (Option<usize>, State)>,
    solids: HashMap<(Solid, bool), usize>,
    repeated_commands: usize,
}

pub fn expand(import: &mut Import) -> Option<Expanded> {
    let file = import.file;
    let mut expander = Expander {
        import,
        result: Expanded::default(),
        state: State::default(),
        frames: Vec::new(),
        groups: Vec::new(),
        running: HashSet::new(),
        found: HashMap::new(),
        parsed: HashMap::new(),
        finished: HashMap::new(),
        solids: HashMap::new(),
        repeated_commands: 0,
    };
    expander.enter(file, &Place::new(file, Spot::WholeFile))?;
    while let Some(frame) = expander.frames.last_mut() {
        let (statements, index) = (frame.statements.clone(), frame.next);
        frame.next += 1;
        match statements.get(index) {
            Some(statement) => expander.run(statement)?,
            None => expander.leave(),
        }
    }
    Some(expander.result)
}

impl Expander<'_, '_> {
    /// `None` if it is no use going on.
    fn run(&mut self, Statement { place, command }: &Statement) -> Option<()> {
        let named = |name: &str| Node::new(Origin::new(name, place.clone()));
        match *command {
            Command::Fill(fill) => self.state.fill = Some(fill),
            Command::Detail(level) => self.state.detail = level,
            Command::Mesh { mesh, texture, has_uvs } => {
                let mut key = self.current_material(place);
                if !has_uvs && key.texture.take().is_some() {
                    let message = "a material's image is left off faces that have no texture coordinates";
                    self.result.library.caveats.ignored(place.clone(), message);
                }
                let part = self.part(mesh, MaterialKey { texture: texture.or(key.texture), ..key });
                self.groups.last_mut()?.node.parts.push(part);
            }
            Command::Solid(solid, pose) => {
                let parts = vec![self.solid(solid, place)];
                self.add(Node { parts, ..posed(named(solid.name()), pose) }, false);
            }
            Command::Light { ref name, position, color } => {
                let light = self.result.point_lights.len();
                let node = named(&name.as_deref().map_or_else(|| format!("light {}", light + 1), str::to_owned));
                self.result.point_lights.push(PointLight { origin: node.origin.clone(), color });
                self.add(Node { translation: position, light: Some(light), ..node }, name.is_some());
            }
            Command::Open(pose) => self.groups.push(Group { node: posed(named("group"), pose), is_animated: false }),
            Command::OpenAnimated(ref name) => self.groups.push(Group { node: named(name), is_animated: true }),
            Command::Close => drop(self.close_group()),
            Command::Include { level, ref name } if level <= self.state.detail => self.include(name, place)?,
            Command::Include { .. } => {}
        }
        Some(())
    }

    fn current_material(&mut self, place: &Place) -> MaterialKey {
        let fills = &mut self.result.library.fills;
        let unset = Phong::default();
        let fill = self.state.fill.unwrap_or_else(|| fills.index(unset.key(), || (unset, place.clone())));
        MaterialKey { fill, texture: fills.items[fill].0.texture, two_sided: true }
    }

    fn part(&mut self, mesh: usize, key: MaterialKey) -> Part {
        Part { mesh, material: self.result.material_keys.index(key, || key) }
    }

    fn solid(&mut self, solid: Solid, place: &Place) -> Part {
        let key = MaterialKey {
            two_sided: !matches!(solid, Solid::Sphere { inside: true, .. }),
            ..self.current_material(place)
        };
        let (meshes, with_uvs) = (&mut self.result.library.meshes, key.texture.is_some());
        let mesh = *self.solids.entry((solid, with_uvs)).or_insert_with(|| {
            let geometry = GeometrySource::Decoded(Box::new(solid.geometry(with_uvs)));
            meshes.push(Mesh { origin: Origin::new(solid.name(), place.clone()), geometry });
            meshes.len() - 1
        });
        self.part(mesh, key)
    }

    /// Adds a finished node to the innermost group.
    fn add(&mut self, node: Node, is_animated: bool) -> usize {
        let index = self.result.nodes.len();
        self.result.nodes.push(node);
        self.result.animated.extend(is_animated.then_some(index));
        self.attach(Some(index));
        index
    }

    fn attach(&mut self, child: Option<usize>) {
        if let Some(group) = self.groups.last_mut() {
            group.node.children.extend(child);
        }
    }

    /// The group's node, unless it is empty.
    fn close_group(&mut self) -> Option<usize> {
        let Group { node, is_animated } = self.groups.pop()?;
        let is_needed = self.groups.is_empty() || !node.children.is_empty() || !node.parts.is_empty();
        is_needed.then(|| self.add(node, is_animated))
    }

    fn include(&mut self, name: &str, place: &Place) -> Option<()> {
        let Import { file: entry, sources, .. } = *self.import;
        // BART opens every file from one folder, wherever its includer is.
        let find = || sources.find(entry, name, place, self.import.diagnostics);
        let Some(file) = *self.found.entry(name.into()).or_insert_with(find) else { return Some(()) };
        if self.running.contains(&file) {
            self.report_cycle(file, place);
            return None;
        }
        match self.finished.get(&(file, self.state)) {
            Some(&(node, state)) => {
                self.attach(node);
                self.state = state;
                Some(())
            }
            None => self.enter(file, place),
        }
    }

    fn report_cycle(&mut self, file: FileId, place: &Place) {
        let cycle = self.frames.iter().map(|frame| frame.file).skip_while(|&outer| outer != file).chain([file]);
        let mut names: Vec<String> = cycle.map(|file| self.file_name(file)).collect();
        if names.len() > 8 {
            names.splice(4..names.len() - 3, ["...".to_owned()]);
        }
        let message = format!("{} includes itself: {}", names[0], names.join(" -> "));
        self.import.diagnostics.report(codes::scene::CYCLE, message).at(place.clone());
    }

    fn file_name(&self, file: FileId) -> String {
        self.import.sources.path(file).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn enter(&mut self, file: FileId, place: &Place) -> Option<()> {
        let name = self.file_name(file);
        if let Some(statements) = self.parsed.get(&file) {
            self.repeated_commands += statements.len();
        } else {
            let text = self.import.sources.text(file, self.import.diagnostics)?;
            let statements = parse(file, &name, &text, &mut self.result.library, self.import.diagnostics);
            self.parsed.insert(file, statements.into());
        }
        if self.repeated_commands > MAX_REPEATED_COMMANDS {
            let message = format!("includes under different materials repeat over {MAX_REPEATED_COMMANDS} commands");
            self.import.diagnostics.report(codes::file::LIMIT, message).at(place.clone());
            return None;
        }
        let statements = self.parsed[&file].clone();
        self.frames.push(Frame { file, entered_in: self.state, statements, next: 0, outer_groups: self.groups.len() });
        self.groups.push(Group { node: Node::new(Origin::new(name, place.clone())), is_animated: false });
        self.running.insert(file);
        Some(())
    }

    fn leave(&mut self) {
        let Some(frame) = self.frames.pop() else { return };
        let mut node = None;
        // More than the file's own group is open only after a syntax error.
        while self.groups.len() > frame.outer_groups {
            node = self.close_group();
        }
        self.running.remove(&frame.file);
        self.finished.insert((frame.file, frame.entered_in), (node, self.state));
    }
}

fn posed(node: Node, Pose { translation, rotation, scale }: Pose) -> Node {
    Node { translation, rotation, scale, ..node }
}
