//! Finds nodes that contain themselves, without recursion.

use crate::diagnostic::{Diagnostics, codes};
use crate::scene::Scene;

/// Names shown at each end of a long loop.
const SHOWN: usize = 6;

#[derive(Clone, Copy)]
enum Visit {
    NotYet,
    /// The node is on the current path, at this depth.
    OnPath(usize),
    Done,
}

pub fn report(scene: &Scene, diagnostics: &mut Diagnostics) {
    let mut visits = vec![Visit::NotYet; scene.nodes.len()];
    // Each node on the way down, with how many of its children have been entered.
    let mut path: Vec<(usize, usize)> = Vec::new();
    for start in scene.roots.iter().copied().chain(0..scene.nodes.len()) {
        if let Visit::NotYet = visits[start] {
            visits[start] = Visit::OnPath(0);
            path.push((start, 0));
        }
        while let Some((node, entered)) = path.last_mut() {
            let Some(&child) = scene.nodes[*node].children.get(*entered) else {
                visits[*node] = Visit::Done;
                path.pop();
                continue;
            };
            *entered += 1;
            match visits[child] {
                Visit::NotYet => {
                    visits[child] = Visit::OnPath(path.len());
                    path.push((child, 0));
                }
                Visit::OnPath(depth) => report_loop(scene, &path[depth..], diagnostics),
                Visit::Done => {}
            }
        }
    }
}

fn report_loop(scene: &Scene, nodes: &[(usize, usize)], diagnostics: &mut Diagnostics) {
    let name = |&(node, _): &(usize, usize)| format!("\"{:.100}\"", scene.nodes[node].origin.name);
    let mut names: Vec<String> = nodes.iter().take(SHOWN).map(name).collect();
    let hidden = nodes.len().saturating_sub(2 * SHOWN);
    names.extend((hidden > 0).then(|| format!("({hidden} more)")));
    names.extend(nodes.iter().skip(SHOWN + hidden).chain(&nodes[..1]).map(name));
    let (last, entered) = nodes[nodes.len() - 1];
    let origin = &scene.nodes[last].origin;
    let diagnostic = diagnostics
        .report(codes::scene::CYCLE, format!("a node contains itself: {}", names.join(" -> ")))
        .about(origin);
    diagnostic.at(origin.place.key("children").key(entered - 1)).help("remove one of these from its parent's children");
}
