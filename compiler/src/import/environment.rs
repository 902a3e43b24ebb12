//! `--environment`: a sky from the command line, for a scene of any format.

use super::{Import, model};
use crate::diagnostic::{Origin, Place, Spot};
use crate::io::{Encoding, ImageBytes, ImageSource};
use crate::scene::{CubeSource, Environment, Node, Scene};

/// Puts the chosen environment, if there is one, in the place of the scene's own. Its lights stay.
pub fn replace(scene: &mut Scene, import: &mut Import) {
    let Some(path) = import.choices.environment else { return };
    scene.environments.clear();
    scene.nodes.iter_mut().for_each(|node| node.environment = None);
    if path.as_os_str() == "default" {
        return model::add_grey_sky(scene);
    }
    let Some(file) = import.sources.open(path, import.diagnostics) else { return };
    // The name leaves out the folder, so that the pak is the same from whichever folder it is built.
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let origin = Origin::new(name, Place::new(file, Spot::WholeFile));
    let image = ImageSource {
        origin: origin.clone(),
        bytes: ImageBytes::File(file),
        encoding: Encoding::Rgbe,
        needs_channels: true,
    };
    let environment = Environment { origin: origin.clone(), radiance: CubeSource::Image(image), intensity: 1.0 };
    let node = Node { environment: Some(model::append(&mut scene.environments, environment)), ..Node::new(origin) };
    scene.roots.push(model::append(&mut scene.nodes, node));
}
