//! Any affine transform as Scene'72's translation, rotation and scale.

use glam::{Affine3A, DMat3, DQuat, DVec3, Quat, Vec3};

/// The cosine below which two axes count as perpendicular: a few roundings of a float.
const PERPENDICULAR: f64 = 1e-6;
/// Jacobi's method converges quadratically, and needs about five.
const MAX_SWEEPS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub struct Trs {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
}

impl Trs {
    pub const IDENTITY: Self = Self { translation: Vec3::ZERO, rotation: Quat::IDENTITY, scale: Vec3::ONE };
}

/// `matrix` as a parent and, if it shears, a child: the `U S` and the `V^T` of its singular value decomposition.
///
/// By one-sided Jacobi rotations (Hestenes 1958), which turn pairs of columns until all are perpendicular.
pub fn decompose(matrix: &Affine3A) -> Vec<Trs> {
    let (mut axes, mut turn) = (matrix.as_daffine3().matrix3, DQuat::IDENTITY);
    for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)].into_iter().cycle().take(3 * MAX_SWEEPS) {
        let (a, b) = (axes.col(i), axes.col(j));
        if a.dot(b).abs() > PERPENDICULAR * a.length() * b.length() {
            let angle = 0.5 * (2.0 * a.dot(b) / (a.length_squared() - b.length_squared())).atan();
            let step = DQuat::from_axis_angle(DVec3::AXES[k], angle);
            (axes, turn) = (axes * DMat3::from_quat(step), turn * step);
        }
    }
    let rotation = rotation_along(axes);
    let scale = DVec3::from_array([0, 1, 2].map(|i| axes.col(i).dot(rotation.col(i))));
    let parent = Trs {
        translation: matrix.translation.into(),
        rotation: DQuat::from_mat3(&rotation).normalize().as_quat(),
        scale: scale.as_vec3(),
    };
    let child = (turn != DQuat::IDENTITY).then(|| Trs { rotation: turn.inverse().as_quat(), ..Trs::IDENTITY });
    [parent].into_iter().chain(child).collect()
}

/// A rotation whose axes lie along perpendicular `axes`, of which some may be zero or reversed.
fn rotation_along(axes: DMat3) -> DMat3 {
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| axes.col(b).length().total_cmp(&axes.col(a).length()));
    let [longest, middle, shortest] = order;
    let mut columns = [axes.col(longest).normalize_or(DVec3::AXES[longest]); 3];
    let across = axes.col(middle).reject_from_normalized(columns[longest]).try_normalize();
    columns[middle] = across.unwrap_or_else(|| columns[longest].any_orthonormal_vector());
    columns[shortest] = columns[(shortest + 1) % 3].cross(columns[(shortest + 2) % 3]);
    DMat3::from_cols(columns[0], columns[1], columns[2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_small_integer_matrix_multiplies_back() {
        for code in 0..3_i32.pow(9) {
            let element = |i: usize| if i < 9 { (code / 3_i32.pow(i as u32) % 3 - 1) as f32 } else { i as f32 };
            let matrix = Affine3A::from_cols_array(&std::array::from_fn(element));
            let compose = |it: Trs| Affine3A::from_scale_rotation_translation(it.scale, it.rotation, it.translation);
            let product: Affine3A = decompose(&matrix).into_iter().map(compose).fold(Affine3A::IDENTITY, |a, b| a * b);
            assert!(product.abs_diff_eq(matrix, 1e-5), "{matrix} came back as {product}");
        }
    }
}
