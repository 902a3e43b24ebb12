// Linear blend skinning, as glTF defines it. It has entry points of its own, so that other meshes fetch no influences.

struct Influences {
    @location(11) joints: vec4u,
    @location(12) weights: vec4f,
    @location(13) second_joints: vec4u,
    @location(14) second_weights: vec4f,
}

// Three rows, each a texel of the joint table.
fn joint_transform(joint: u32) -> mat3x4f {
    // Nothing has checked the vertex's own number.
    let first = 3u * (this_pass.draw.first_joint + min(joint, this_pass.draw.joint_count - 1u));
    return mat3x4f(
        textureLoad(joint_table, table_texel(first), 0),
        textureLoad(joint_table, table_texel(first + 1u), 0),
        textureLoad(joint_table, table_texel(first + 2u), 0),
    );
}

fn blend_joints(joints: vec4u, weights: vec4f) -> mat3x4f {
    return joint_transform(joints.x) * weights.x + joint_transform(joints.y) * weights.y
        + joint_transform(joints.z) * weights.z + joint_transform(joints.w) * weights.w;
}

// The instance's transform after the vertex's own blend of joints.
fn skinned(instance: Instance, influences: Influences) -> Instance {
    var blend = blend_joints(influences.joints, influences.weights);
    if has(SECOND_INFLUENCES) {
        blend += blend_joints(influences.second_joints, influences.second_weights);
    }
    let rows = mat4x4f(blend[0], blend[1], blend[2], vec4f(0.0, 0.0, 0.0, 1.0));
    return Instance(rows * instance.x_row, rows * instance.y_row, rows * instance.z_row);
}

@vertex
fn skinned_depth_vertex(in: Positions, instance: Instance, influences: Influences) -> @builtin(position) @invariant vec4f {
    return clip_position(in, skinned(instance, influences));
}

@vertex
fn skinned_surface_vertex(in: Positions, instance: Instance, attributes: Attributes, influences: Influences) -> Varyings {
    return varyings(in, skinned(instance, influences), attributes);
}

