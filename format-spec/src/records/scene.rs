//! The scene's own settings, and its cameras.

use super::{Bounds, Placement, Run};

record! {
    /// What holds for the whole scene. A pak has exactly one.
    Scene[80] {
        /// The name, as a run of the string table.
        name: Run,
        /// A box around every instance over the whole animation, in world space.
        bounds: Bounds,
        /// The first and last key of the animation, in seconds.
        time_range: [f32; 2],
        /// Radiance behind everything, if there is no environment.
        background: [f32; 3],
        /// Radiance that lights every surface evenly from all sides.
        ambient: [f32; 3],
        /// A blob of one [`Transform`](super::Transform) per static instance, or [`NONE`](super::NONE).
        instance_blob: u32,
        /// A blob of each instance's node name, or [`NONE`](super::NONE). Not needed for drawing.
        instance_name_blob: u32,
        /// Width and height of the shadow atlas in texels; zero if nothing casts shadows.
        shadow_atlas: [u32; 2],
    }
}

codes! {
    /// A camera's projection.
    Projection {
        /// Rays meet at the camera.
        PERSPECTIVE = 0,
        /// Rays are parallel.
        ORTHOGRAPHIC = 1,
    }
}

record! {
    /// One instance of a camera. It looks along its own -z, with +y up.
    Camera[88] {
        /// The name, as a run of the string table.
        name: Run,
        /// Where it stands.
        placement: Placement,
        /// The camera's kind of projection.
        projection: Projection,
        /// Width over height, or 0 to take the shape of the window.
        aspect: f32,
        /// Half the view's height: at distance 1 if perspective, which is `tan(vfov / 2)`.
        half_height: f32,
        /// The middle of the view, off the axis along x and y, in the unit of `half_height`.
        shift: [f32; 2],
        /// Distance to the near plane.
        near: f32,
        /// Distance to the far plane, or 0 if there is none.
        far: f32,
    }
}
