//! Small values that many records share.

use glam::{Affine3A, Mat3A, Vec3, Vec3A};

/// An index that refers to nothing.
pub const NONE: u32 = u32::MAX;

/// A stored index as an `Option`, with [`NONE`] as `None`.
pub fn optional(index: u32) -> Option<usize> {
    (index != NONE).then_some(index as usize)
}

record! {
    /// A run of records in another table, or of bytes in the string table.
    Run[8] {
        /// Index of the first.
        first: u32,
        /// How many there are.
        count: u32,
    }
}

impl Run {
    /// Appends `items` to `table` and returns where they went.
    pub fn append<T>(table: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Self {
        let first = table.len();
        table.extend(items);
        Self { first: first as u32, count: (table.len() - first) as u32 }
    }

    /// The run as indices.
    pub fn range(self) -> std::ops::Range<usize> {
        self.first as usize..(self.first as usize).saturating_add(self.count as usize)
    }
}

record! {
    /// An affine transform of column vectors.
    Transform[48] {
        /// The top three rows of the 4x4 matrix; the translation is the last column.
        rows: [[f32; 4]; 3],
    }
}

impl Transform {
    /// Leaves every point where it is.
    pub const IDENTITY: Self = Self { rows: [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]] };
}

impl From<Affine3A> for Transform {
    fn from(affine: Affine3A) -> Self {
        let rows = affine.matrix3.transpose();
        let row = |i: usize| rows.col(i).extend(affine.translation[i]).to_array();
        Self { rows: [row(0), row(1), row(2)] }
    }
}

impl From<Transform> for Affine3A {
    fn from(Transform { rows }: Transform) -> Self {
        let column = |i: usize| Vec3A::new(rows[0][i], rows[1][i], rows[2][i]);
        Self { matrix3: Mat3A::from_cols(column(0), column(1), column(2)), translation: column(3) }
    }
}

record! {
    /// Where something stands: fixed in the world, or fixed to a moving node.
    Placement[52] {
        /// The node that carries it, or [`NONE`] for the world.
        node: u32,
        /// The transform from the placed object's own space to the node's, or to the world.
        transform: Transform,
    }
}

record! {
    /// An axis-aligned box.
    Bounds[24] {
        /// The least corner.
        min: [f32; 3],
        /// The greatest corner.
        max: [f32; 3],
    }
}

impl Bounds {
    /// Holds no point, and changes nothing in a union.
    pub const EMPTY: Self = Self { min: [f32::MAX; 3], max: [f32::MIN; 3] };

    /// The smallest box that holds all of `points`.
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        let of_point = |point: Vec3| Self { min: point.into(), max: point.into() };
        points.into_iter().map(of_point).fold(Self::EMPTY, Self::union)
    }

    /// Whether it holds no point.
    pub fn is_empty(&self) -> bool {
        !Vec3::from(self.min).cmple(self.max.into()).all()
    }

    /// The smallest box that holds both.
    pub fn union(self, other: Self) -> Self {
        Self {
            min: Vec3::from(self.min).min(other.min.into()).into(),
            max: Vec3::from(self.max).max(other.max.into()).into(),
        }
    }

    /// The middle.
    pub fn center(&self) -> Vec3 {
        Vec3::from(self.min) * 0.5 + Vec3::from(self.max) * 0.5
    }

    /// The vector from the centre to the greatest corner.
    pub fn half_size(&self) -> Vec3 {
        Vec3::from(self.max) * 0.5 - Vec3::from(self.min) * 0.5
    }

    /// The centre and radius of the sphere that a cube holds. For another box, the radius is its mean half size.
    pub fn ball(&self) -> (Vec3, f32) {
        (self.center(), self.half_size().element_sum() / 3.0)
    }

    /// The box around this one after a transform (Arvo 1990).
    pub fn transformed(&self, transform: &Affine3A) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let center = transform.transform_point3(self.center());
        let half_size = transform.matrix3.abs() * self.half_size();
        Self { min: (center - half_size).into(), max: (center + half_size).into() }
    }
}
