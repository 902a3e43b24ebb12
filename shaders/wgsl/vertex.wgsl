// Places vertices.

struct Positions {
    @location(0) position: vec3f,
    // The position in the next morph shape.
    @location(1) next_position: vec3f,
}

// An instance's transform to the world.
struct Instance {
    @location(2) x_row: vec4f,
    @location(3) y_row: vec4f,
    @location(4) z_row: vec4f,
}

struct Attributes {
    @location(5) normal: vec2f,
    @location(6) tangent: vec4f,
    @location(7) uv: vec2f,
    @location(8) next_normal: vec2f,
    @location(9) color: vec4f,
    @location(10) second_uv: vec2f,
}

struct Varyings {
    // Invariant, so that the depth pre-pass and the shading pass agree.
    @builtin(position) @invariant pixel: vec4f,
    // The position relative to the eye, with the draw's `lod_error` in w.
    @location(0) position: vec4f,
    @location(1) normal: vec3f,
    @location(2) tangent: vec3f,
    @location(5) bitangent: vec3f,
    // Both UV sets in one location, which `first_uv` and `second_uv` take apart.
    @location(3) uvs: vec4f,
    @location(4) color: vec4f,
}

fn first_uv(uvs: vec4f) -> vec2f {
    return uvs.xy;
}

fn second_uv(uvs: vec4f) -> vec2f {
    return uvs.zw;
}

fn world_from_local(instance: Instance) -> mat3x4f {
    return mat3x4f(instance.x_row, instance.y_row, instance.z_row);
}

// The eye comes off the translation first, so a small thing far from the origin keeps its shape.
fn relative_from_local(local: vec3f, instance: Instance) -> vec3f {
    let transform = world_from_local(instance);
    return local * linear_part(transform) + (translation(transform) - this_pass.view.eye);
}

fn relative_position(in: Positions, instance: Instance) -> vec3f {
    var local = in.position;
    if has(MORPH) {
        local = mix(local, in.next_position, this_pass.draw.morph);
    }
    return relative_from_local(local, instance);
}

// Cigolle et al. 2014, "A Survey of Efficient Representations for Independent Unit Vectors".
fn from_octahedral(encoded: vec2f) -> vec3f {
    let z = 1.0 - abs(encoded.x) - abs(encoded.y);
    let fold = vec2f(max(-z, 0.0));
    return vec3f(encoded + select(fold, -fold, encoded >= vec2f(0.0)), z);
}

fn clip_position(in: Positions, instance: Instance) -> vec4f {
    return this_pass.view.clip_from_relative * vec4f(relative_position(in, instance), 1.0);
}

@vertex
fn depth_vertex(in: Positions, instance: Instance) -> @builtin(position) @invariant vec4f {
    return clip_position(in, instance);
}

@vertex
fn surface_vertex(in: Positions, instance: Instance, attributes: Attributes) -> Varyings {
    return varyings(in, instance, attributes);
}

fn varyings(in: Positions, instance: Instance, attributes: Attributes) -> Varyings {
    var out: Varyings;
    out.position = vec4f(relative_position(in, instance), this_pass.draw.lod_error);
    out.pixel = this_pass.view.clip_from_relative * vec4f(out.position.xyz, 1.0);

    var normal = from_octahedral(attributes.normal);
    if has(MORPH) {
        normal = mix(unit(normal), unit(from_octahedral(attributes.next_normal)), this_pass.draw.morph);
    }
    let rows = linear_part(world_from_local(instance));
    // The cofactors are the inverse transpose times the determinant.
    let cofactors = mat3x3f(cross(rows[1], rows[2]), cross(rows[2], rows[0]), cross(rows[0], rows[1]));
    let handedness = select(1.0, -1.0, dot(rows[0], cofactors[0]) < 0.0);
    out.normal = unit(normal * cofactors) * handedness;
    if has(NORMAL_MAP | CLEARCOAT_NORMAL_MAP) {
        // Both lie in the surface, so they follow the texture under mirroring and shear.
        out.tangent = unit(attributes.tangent.xyz * rows);
        let bitangent_sign = attributes.tangent.w;
        out.bitangent = unit(cross(normal, attributes.tangent.xyz) * rows) * bitangent_sign;
    }
    out.uvs = attributes.uv.xyxy;
    if has(EXTRAS) {
        out.uvs = vec4f(attributes.uv, attributes.second_uv);
        out.color = attributes.color;
    }
    return out;
}

