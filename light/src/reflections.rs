//! Places the reflection cubes, draws them, and tells each probe which one to use.

use crate::cube::Cube;
use crate::monitor::{Cancelled, Monitor};
use crate::place::{Layout, Surfel};
use crate::sampling::{Random, cap_direction, r2};
use crate::scene::Movers;
use crate::trace::{Aabb, Cache, Ray, Start, Tracer};
use glam::{Mat3A, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// How many glossy points stand for them all, and how many places near those are tried.
const CLIENTS: usize = 1500;
const CANDIDATES: usize = 96;
/// The gloss that is supposed of all free space, if something glossy moves through it.
const MOVER_GLOSS: f32 = 0.1;
/// An object of this gloss may get a cube of its own, which leaves it out.
const MIN_OWN_GLOSS: f32 = 0.4;
/// How well a cube that is shared can serve a point, beside one of the object's own.
const SHARED_BENEFIT: f32 = 0.6;
/// A further cube must add this share of the greatest benefit that there could be.
const MIN_GAIN: f32 = 0.004;
/// How many of the nearest cubes a region looks for.
const MAX_TRIES: usize = 4;
const BOX_RAYS: u32 = 1024;

/// The surroundings of one point, and a box that stands for their shape (Lagarde and Zanuttini 2012).
#[derive(Clone, Debug, PartialEq)]
pub struct Reflection {
    pub center: Vec3,
    /// The box's unit axes.
    pub axes: Mat3A,
    /// How far it reaches from the centre against each axis, and along it.
    pub reach: [Vec3; 2],
    /// It faces along the world's axes.
    pub radiance: Cube,
    /// The same without the backdrop, and in w the share of each texel in which the backdrop is seen.
    pub foreground: Vec<Vec4>,
}

#[derive(Clone, Copy)]
pub struct Site {
    center: Vec3A,
    /// The instance that it lies in and serves.
    owner: Option<u32>,
}

fn gloss_of(tracer: &Tracer, surfel: &Surfel) -> f32 {
    let scene = tracer.scene;
    let in_space = if scene.movers == Movers::Glossy { MOVER_GLOSS } else { 0.0 };
    surfel.instance.map_or(in_space, |it| scene.materials[scene.instances[it as usize].material as usize].gloss)
}

/// Takes the site that adds the most benefit, again and again: the greedy rule for facility location.
pub fn choose_sites(tracer: &Tracer, layouts: [&Layout; 2], room: f32, most: usize) -> Vec<Site> {
    let surfels = layouts.into_iter().flat_map(|layout| &layout.surfels);
    let mut clients: Vec<&Surfel> = surfels.filter(|surfel| gloss_of(tracer, surfel) > 0.0).collect();
    Random::new([]).thin(&mut clients, CLIENTS);
    let shared = clients.iter().take(CANDIDATES).map(|it| Site { center: centered(tracer, it, room), owner: None });
    let candidates: Vec<Site> = shared.chain(own_sites(tracer, &clients)).collect();

    let benefit = |site: &Site, client: &Surfel| {
        let served = match site.owner {
            Some(_) => f32::from(site.owner == client.instance),
            None if !tracer.sees(client.position.into(), site.center) => 0.0,
            None => SHARED_BENEFIT / (1.0 + site.center.distance_squared(client.position.into()) / (4.0 * room * room)),
        };
        served * gloss_of(tracer, client)
    };
    let benefits: Vec<Vec<f32>> =
        candidates.par_iter().map(|site| clients.iter().map(|client| benefit(site, client)).collect()).collect();
    let least_gain = MIN_GAIN * clients.iter().map(|client| gloss_of(tracer, client)).sum::<f32>();
    let (mut served, mut sites) = (vec![0.0_f32; clients.len()], Vec::new());
    while sites.len() < most {
        let gain =
            |benefits: &Vec<f32>| benefits.iter().zip(&served).map(|(new, old)| (new - old).max(0.0)).sum::<f32>();
        let best = benefits.iter().map(gain).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((best, _)) = best.filter(|best| best.1 > least_gain || sites.is_empty()) else { break };
        served.iter_mut().zip(&benefits[best]).for_each(|(old, new)| *old = old.max(*new));
        sites.push(candidates[best]);
    }
    sites
}

/// A point that sees the surfel's surroundings well, since it has moved away from every wall.
fn centered(tracer: &Tracer, surfel: &Surfel, room: f32) -> Vec3A {
    let clearance = |ray: &Ray, most: f32| tracer.first_wall(ray, most).map_or(most, |end| end.hit.distance);
    let toward = |origin: Vec3A, step: Vec3A| {
        let ray = Ray { origin, direction: step };
        ray.at(0.5 * clearance(&ray, 2.0))
    };
    (0..2).fold(toward(surfel.position.into(), Vec3A::from(surfel.face) * (0.5 * room)), |origin, _| {
        let rays = (0..32).map(|index| Ray { origin, direction: cap_direction(Vec3A::Z, 2.0, r2(index, Vec2::ZERO)) });
        toward(origin, rays.map(|ray| ray.direction * clearance(&ray, room)).sum::<Vec3A>() / 32.0)
    })
}

/// The centres of the shiny objects that are about as thick as they are long, and that face outward.
fn own_sites(tracer: &Tracer, clients: &[&Surfel]) -> Vec<Site> {
    let mut by_instance = BTreeMap::<_, Vec<&Surfel>>::new();
    for client in clients.iter().filter(|client| gloss_of(tracer, client) >= MIN_OWN_GLOSS) {
        by_instance.entry(client.instance).or_default().push(client);
    }
    let site = |(owner, own): (Option<u32>, Vec<&Surfel>)| {
        let bounds = Aabb::around(own.iter().map(|it| it.position.into()));
        let faces_out = |it: &&&Surfel| it.face.dot(it.position - Vec3::from(bounds.center())) > 0.0;
        let is_compact = own.len() >= 8 && bounds.size().min_element() > 0.3 * bounds.size().max_element();
        let is_convex = 5 * own.iter().filter(faces_out).count() > 4 * own.len();
        (is_compact && is_convex).then_some(Site { center: bounds.center(), owner })
    };
    by_instance.into_iter().filter_map(site).collect()
}

/// Gives each probe the nearest site that its glossy surfels see. Any other probe takes its neighbours'.
pub fn assign(tracer: &Tracer, layout: &mut Layout, sites: &[Site]) {
    let mut glossiest = vec![(0.0, 0); layout.field.regions.len()];
    for (index, surfel) in layout.surfels.iter().enumerate() {
        let (best, gloss) = (&mut glossiest[surfel.region as usize], gloss_of(tracer, surfel));
        *best = if gloss > best.0 { (gloss, index) } else { *best };
    }
    let site_of = |&(gloss, index): &(f32, usize)| {
        let surfel = layout.surfels.get(index).filter(|_| gloss > 0.0)?;
        let own = sites.iter().position(|site| site.owner.is_some() && site.owner == surfel.instance);
        let mut shared: Vec<usize> = (0..sites.len()).filter(|&site| sites[site].owner.is_none()).collect();
        shared.sort_by_key(|&site| sites[site].center.distance_squared(surfel.position.into()).to_bits());
        let seen =
            || shared.into_iter().take(MAX_TRIES).find(|&it| tracer.sees(surfel.position.into(), sites[it].center));
        Some((own.or_else(seen)? as u8, gloss))
    };
    let choices: Vec<Option<(u8, f32)>> = glossiest.par_iter().map(site_of).collect();

    let (regions, probes) = (&layout.field.regions, &mut layout.field.probes);
    let (mut votes, mut regions_of) = (vec![0.0; probes.len()], Vec::new());
    for (region, (corners, choice)) in regions.iter().zip(choices).enumerate() {
        for probe in corners.map(|probe| probe as usize) {
            regions_of.push((probe as u32, region as u32));
            if let Some((site, gloss)) = choice.filter(|choice| choice.1 > votes[probe]) {
                (probes[probe].reflection, votes[probe]) = (Some(site), gloss);
            }
        }
    }
    regions_of.par_sort_unstable();
    let mut pending: std::collections::VecDeque<u32> =
        (0..probes.len() as u32).filter(|&it| votes[it as usize] > 0.0).collect();
    while let Some(probe) = pending.pop_front() {
        let own = regions_of[regions_of.partition_point(|it| it.0 < probe)..].iter().take_while(|it| it.0 == probe);
        for other in own.flat_map(|it| regions[it.1 as usize]) {
            if probes[other as usize].reflection.is_none() {
                probes[other as usize].reflection = probes[probe as usize].reflection;
                pending.push_back(other);
            }
        }
    }
}

/// Draws a cube of this size, with this many paths for each texel.
pub fn draw(
    tracer: &Tracer,
    cache: &impl Cache,
    site: &Site,
    [size, paths]: [usize; 2],
    room: f32,
    monitor: Monitor,
) -> Result<Reflection, Cancelled> {
    let row = |&row: &usize| {
        let mut random = Random::new([row as u32]);
        let texel = |texel: usize| {
            let shift = random.pair();
            let path = |path: u32| {
                let direction = Cube::point_in(size, texel, r2(path, shift).into()).normalize().into();
                let path =
                    tracer.trace(Ray { origin: site.center, direction }, Start::Mirror(site.owner), cache, &mut random);
                let backdrop =
                    if path.clearance.is_finite() { Vec4::ZERO } else { tracer.backdrop(direction).extend(-1.0) };
                [path.radiance.extend(0.0), path.radiance.extend(0.0) - backdrop].map(|it| it / paths as f32)
            };
            (0..paths as u32).map(path).fold([Vec4::ZERO; 2], |sums, it| [sums[0] + it[0], sums[1] + it[1]])
        };
        Vec::from_iter((row * size..(row + 1) * size).map(texel))
    };
    let texels = monitor.map(&Vec::from_iter(0..6 * size), row)?.concat();
    let (texels, foreground) = texels.into_iter().map(|[whole, foreground]| (whole.truncate(), foreground)).unzip();
    let (axes, reach) = fit_box(tracer, site, room);
    Ok(Reflection { center: site.center.into(), axes, reach, radiance: Cube { size, texels }, foreground })
}

/// The box lies along the commonest normals in view, and reaches to the walls that face it.
fn fit_box(tracer: &Tracer, site: &Site, room: f32) -> (Mat3A, [Vec3; 2]) {
    let look = |index: u32| {
        let ray = Ray { origin: site.center, direction: cap_direction(Vec3A::Z, 2.0, r2(index, Vec2::ZERO)) };
        (ray.direction, tracer.first_seen(&ray, site.owner).map(|end| (end.hit.distance, end.point.face)))
    };
    let views: Vec<_> = (0..BOX_RAYS).map(look).collect();
    let normals = || views.iter().filter_map(|view| Some(view.1?.1));
    let commonest = |admits: &dyn Fn(&Vec3A) -> bool| {
        normals().filter(admits).take(64).max_by_key(|axis| normals().filter(|it| it.dot(*axis).abs() > 0.99).count())
    };
    let first = commonest(&|_| true).unwrap_or(Vec3A::Z);
    let second =
        commonest(&|normal| normal.dot(first).abs() < 0.2).map(|it| it.reject_from_normalized(first).normalize());
    let second = second.unwrap_or_else(|| first.any_orthonormal_vector());
    let axes = Mat3A::from_cols(first, second, first.cross(second));

    let reach = |axis: Vec3A| {
        let ahead = || views.iter().filter(|view| view.0.dot(axis) > 0.7);
        let depth = |facing: f32| {
            let hits = ahead()
                .filter_map(|view| view.1.filter(|hit| hit.1.dot(axis) < facing).map(|hit| hit.0 * view.0.dot(axis)));
            let mut depths: Vec<f32> = hits.collect();
            depths.sort_by(f32::total_cmp);
            // Furniture stands before a wall, so the farther surfaces are the ones to go by.
            depths.get(depths.len() * 3 / 4).copied()
        };
        let is_open = 2 * ahead().filter(|view| view.1.is_none()).count() > ahead().count();
        depth(-0.9).or_else(|| depth(2.0)).filter(|_| !is_open).unwrap_or(1e4 * room)
    };
    (axes, [-1.0, 1.0].map(|sign| Vec3::from([0, 1, 2].map(|axis| reach(axes.col(axis) * sign)))))
}
