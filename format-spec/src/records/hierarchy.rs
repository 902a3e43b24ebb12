//! Cluster hierarchies, and the pages that stream their geometry (Karis et al. 2021, "A Deep Dive into Nanite").

use super::{Mesh, MeshLayout, Run};

record! {
    /// How the mesh of the same index can be drawn and streamed in parts.
    Hierarchy[12] {
        /// Roots first, and each group before those that refine it. Empty if the mesh is only drawn whole.
        groups: Run,
        /// The length of one unit of UV where the texture is most stretched, in the mesh's units; zero if it is not known.
        uv_length: f32,
    }
}

record! {
    /// Clusters that were simplified together, and that take the place of the result when it is too coarse.
    Group[36] {
        /// The centre of a sphere around the group's clusters, and around the spheres of the groups that refine them.
        center: [f32; 3],
        /// The radius of the bounding sphere.
        radius: f32,
        /// How far the clusters that it replaces stray from full detail, in the mesh's units. Unused for a root.
        error: f32,
        /// The page that holds its clusters.
        page: u32,
        /// The group's clusters; at least one. The groups share out the cluster table in order.
        clusters: Run,
        /// How many clusters name it as their finer group. A root has none.
        replaced_count: u32,
    }
}

impl Group {
    /// Whether it replaces nothing, so that every cut starts from it.
    pub fn is_root(&self) -> bool {
        self.replaced_count == 0
    }
}

record! {
    /// Neighbouring triangles that are drawn or culled as one.
    Cluster[32] {
        /// The centre of a sphere around the cluster's triangles, in the mesh's space.
        center: [f32; 3],
        /// The radius of the bounding sphere.
        radius: f32,
        /// `R8G8B8A8_SNORM`: the axis of a cone around its triangles' normals, then the sine of its half angle.
        cone: [i8; 4],
        /// The cluster's run of the indices in its group's page.
        indices: Run,
        /// The later group that it was simplified from, or [`NONE`](super::NONE) at full detail.
        finer: u32,
    }
}

impl Cluster {
    /// The cone of a cluster that shows a front face to every side.
    pub const NO_CONE: [i8; 4] = [0, 0, 0, i8::MAX];

    /// Whether it shows only back faces to `eye`, which is in the mesh's space. With w = 0, `eye` is the
    /// direction toward an orthographic camera.
    pub fn faces_away_from(&self, eye: glam::Vec4) -> bool {
        let cone = glam::Vec4::from(self.cone.map(f32::from)) / f32::from(i8::MAX);
        let ray = glam::Vec3::from(self.center) * eye.w - eye.truncate();
        cone.w < 1.0 && ray.dot(cone.truncate()) > cone.w * ray.length() + self.radius * eye.w
    }
}

record! {
    /// Vertices and triangles that are loaded as one. Pages may overlap, and may lie in a mesh's own blob.
    Page[56] {
        /// The blob that holds its streams.
        blob: u32,
        /// [`Mesh::HAS_EXTRAS`] or nothing.
        flags: u32,
        /// Bytes per stored index: 2 or 4.
        index_size: u32,
        /// The stored index that means its first vertex.
        first_index_value: u32,
        /// The number of vertices in the page, from 1 to [`Page::MAX_VERTICES`].
        vertex_count: u32,
        /// The number of indices in the page, at most [`Page::MAX_INDICES`].
        index_count: u32,
        /// The byte in the blob at which its positions start.
        positions: u64,
        /// The same for its [`SurfaceVertex`](super::SurfaceVertex) records.
        surfaces: u64,
        /// The same for its [`ExtraVertex`](super::ExtraVertex) records; zero if it has none.
        extras: u64,
        /// The same for its indices.
        indices: u64,
    }
}

impl Page {
    /// The most vertices in a page, so that its indices fit 16 bits once it is loaded.
    pub const MAX_VERTICES: u32 = 65_535;
    /// The most indices in a page.
    pub const MAX_INDICES: u32 = 196_608;

    /// The mesh whose blob is what [`PageReader::read`](crate::PageReader::read) makes of it.
    pub fn as_mesh(&self) -> Mesh {
        let &Self { flags, vertex_count, index_count, .. } = self;
        Mesh { flags: flags & Mesh::HAS_EXTRAS, vertex_count, index_count, index_size: 2, ..Default::default() }
    }

    /// Where its streams lie once it is loaded.
    pub fn layout(&self) -> MeshLayout {
        self.as_mesh().layout()
    }

    /// The bytes of its blob that hold its positions, surfaces, extras and indices.
    pub fn streams(&self) -> [std::ops::Range<u64>; 4] {
        let stream = |start: u64, count: u32, size: u64| start..start.saturating_add(u64::from(count) * size);
        let extra_count = if self.flags & Mesh::HAS_EXTRAS != 0 { self.vertex_count } else { 0 };
        [
            stream(self.positions, self.vertex_count, size_of::<[f32; 3]>() as u64),
            stream(self.surfaces, self.vertex_count, size_of::<super::SurfaceVertex>() as u64),
            stream(self.extras, extra_count, size_of::<super::ExtraVertex>() as u64),
            stream(self.indices, self.index_count, self.index_size.into()),
        ]
    }
}
