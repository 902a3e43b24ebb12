// Places vertices.

struct Placed {
    @location(0) position: vec3f,
    @location(1) next_position: vec3f,
    // Rows of the instance's transform.
    @location(2) x: vec4f,
    @location(3) y: vec4f,
    @location(4) z: vec4f,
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
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @location(2) tangent: vec3f,
    @location(5) bitangent: vec3f,
    // Both UV sets.
    @location(3) uvs: vec4f,
    @location(4) color: vec4f,
}

// Through the rows of an instance's transform. The eye comes off the translation first, so a small
// thing far from the origin keeps its shape.
fn relative_from_local(local: vec3f, x: vec4f, y: vec4f, z: vec4f) -> vec3f {
    return local * mat3x3f(x.xyz, y.xyz, z.xyz) + (vec3f(x.w, y.w, z.w) - this_pass.eye.xyz);
}

fn relative_position(in: Placed) -> vec3f {
    var local = in.position;
    if has(MORPH) {
        local = mix(local, in.next_position, this_pass.morph);
    }
    return relative_from_local(local, in.x, in.y, in.z);
}

// Cigolle et al. 2014, "A Survey of Efficient Representations for Independent Unit Vectors".
fn from_octahedral(encoded: vec2f) -> vec3f {
    let z = 1.0 - abs(encoded.x) - abs(encoded.y);
    let fold = vec2f(max(-z, 0.0));
    return vec3f(encoded + select(fold, -fold, encoded >= vec2f(0.0)), z);
}

@vertex
fn depth_vertex(in: Placed) -> @builtin(position) @invariant vec4f {
    return this_pass.clip_from_relative * vec4f(relative_position(in), 1.0);
}

@vertex
fn surface_vertex(in: Placed, attributes: Attributes) -> Varyings {
    var out: Varyings;
    out.position = relative_position(in);
    out.pixel = this_pass.clip_from_relative * vec4f(out.position, 1.0);

    var normal = from_octahedral(attributes.normal);
    if has(MORPH) {
        normal = mix(unit(normal), unit(from_octahedral(attributes.next_normal)), this_pass.morph);
    }
    // The cofactors are the inverse transpose times the determinant.
    let cofactors = mat3x3f(cross(in.y.xyz, in.z.xyz), cross(in.z.xyz, in.x.xyz), cross(in.x.xyz, in.y.xyz));
    let handedness = select(1.0, -1.0, dot(in.x.xyz, cofactors[0]) < 0.0);
    out.normal = unit(normal * cofactors) * handedness;
    if has(NORMAL_MAP) {
        // Both lie in the surface, so they follow the texture under mirroring and shear.
        let rows = mat3x3f(in.x.xyz, in.y.xyz, in.z.xyz);
        out.tangent = unit(attributes.tangent.xyz * rows);
        out.bitangent = unit(cross(normal, attributes.tangent.xyz) * rows) * attributes.tangent.w;
    }
    out.uvs = attributes.uv.xyxy;
    if has(EXTRAS) {
        out.uvs = vec4f(attributes.uv, attributes.second_uv);
        out.color = attributes.color;
    }
    return out;
}

