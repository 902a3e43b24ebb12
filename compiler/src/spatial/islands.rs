//! Connected components of a mesh, by union-find.

/// For each of `count` points, the least point that a chain of triangles connects it to.
pub fn islands(count: usize, triangles: impl Iterator<Item = [u32; 3]>) -> Vec<u32> {
    fn root(parents: &mut [u32], mut point: u32) -> u32 {
        while parents[point as usize] != point {
            parents[point as usize] = parents[parents[point as usize] as usize];
            point = parents[point as usize];
        }
        point
    }
    let mut parents: Vec<u32> = (0..count as u32).collect();
    for triangle in triangles {
        let roots = triangle.map(|corner| root(&mut parents, corner));
        roots.iter().for_each(|&root| parents[root as usize] = roots[0].min(roots[1]).min(roots[2]));
    }
    // A parent is never after its child, so it is final by the time that the child is reached.
    (0..count).for_each(|point| parents[point] = parents[parents[point] as usize]);
    parents
}

/// The triangles of `indices`, with each corner replaced by its entry in `numbers`.
pub fn renumbered<'a>(indices: &'a [u32], numbers: &'a [u32]) -> impl Iterator<Item = [u32; 3]> {
    indices.as_chunks::<3>().0.iter().map(|triangle| triangle.map(|corner| numbers[corner as usize]))
}
