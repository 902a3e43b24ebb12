// The records of pak format version 1, for C11 and C++11 on little-endian machines.
// The specification is the README of the s72-pak crate. MIT OR Apache-2.0.

#ifndef S72_PAK_H
#define S72_PAK_H

#include <stdint.h>

#define S72_MAGIC "S72PAK\r\n"
#define S72_VERSION 1u
#define S72_CHUNK_SIZE 262144u
#define S72_PAGE_SIZE 4096u
// An index that refers to nothing.
#define S72_NONE 0xFFFFFFFFu

// A run of records in another table, or of bytes in the string table.
typedef struct s72_run {
    // Index of the first.
    uint32_t first;
    // How many there are.
    uint32_t count;
} s72_run;

// An affine transform of column vectors.
typedef struct s72_transform {
    // The top three rows of the 4x4 matrix; the translation is the last column.
    float rows[3][4];
} s72_transform;

// Where something stands: fixed in the world, or fixed to a moving node.
typedef struct s72_placement {
    // The node that carries it, or NONE for the world.
    uint32_t node;
    // The transform from the placed object's own space to the node's, or to the world.
    s72_transform transform;
} s72_placement;

// An axis-aligned box.
typedef struct s72_bounds {
    // The least corner.
    float min[3];
    // The greatest corner.
    float max[3];
} s72_bounds;

// The start of the file. The section table follows at once.
typedef struct s72_header {
    // MAGIC.
    uint8_t magic[8];
    // The format version.
    uint32_t version;
    // Entries in the section table.
    uint32_t section_count;
    // Bytes in the whole file.
    uint64_t file_size;
    // Bytes in the front: the header, the section table and every section.
    uint64_t front_size;
    // XXH3-64 of the front, less this field. As the front holds every chunk's hash, it identifies the pak.
    uint64_t front_hash;
} s72_header;

// Where one table lies.
typedef struct s72_section {
    // Four ASCII letters.
    uint8_t kind[4];
    // REQUIRED or nothing.
    uint32_t flags;
    // Bytes from one record to the next. A later version may append fields.
    uint32_t stride;
    // How many records there are.
    uint32_t count;
    // Bytes from the start of the file; a multiple of 16.
    uint64_t offset;
} s72_section;
enum {
    // A reader that does not know the kind must refuse the pak.
    S72_SECTION_REQUIRED = 1,
};

// How a blob's chunks are stored.
typedef uint32_t s72_codec;
enum {
    // The chunks are uncompressed and back to back, so that the blob can be used in place.
    S72_CODEC_PLAIN = 0,
    // One Zstandard frame each.
    S72_CODEC_ZSTD = 1,
};

// Bulk data, cut into chunks of CHUNK_SIZE that are read and checked on their own.
typedef struct s72_blob {
    // The hash of the blob's content, however that is stored.
    uint64_t hash[2];
    // Bytes of content; at least one.
    uint64_t size;
    // The index of the blob's first entry in the chunk table.
    uint32_t first_chunk;
    // How its chunks are stored.
    s72_codec codec;
} s72_blob;

// One stored piece of a blob.
typedef struct s72_chunk {
    // Bytes from the start of the file.
    uint64_t offset;
    // Bytes in the file.
    uint64_t stored_size;
    // XXH3-64 of those bytes.
    uint64_t hash;
} s72_chunk;

// What holds for the whole scene. A pak has exactly one.
typedef struct s72_scene {
    // The name, as a run of the string table.
    s72_run name;
    // A box around every instance over the whole animation, in world space.
    s72_bounds bounds;
    // The first and last key of the animation, in seconds.
    float time_range[2];
    // Radiance behind everything, if there is no environment.
    float background[3];
    // Radiance that lights every surface evenly from all sides.
    float ambient[3];
    // A blob of one Transform per static instance, or NONE.
    uint32_t instance_blob;
    // A blob of each instance's node name, or NONE. Not needed for drawing.
    uint32_t instance_name_blob;
    // Width and height of the shadow atlas in texels; zero if nothing casts shadows.
    uint32_t shadow_atlas[2];
} s72_scene;

// A camera's projection.
typedef uint32_t s72_projection;
enum {
    // Rays meet at the camera.
    S72_PROJECTION_PERSPECTIVE = 0,
    // Rays are parallel.
    S72_PROJECTION_ORTHOGRAPHIC = 1,
};

// One instance of a camera. It looks along its own -z, with +y up.
typedef struct s72_camera {
    // The name, as a run of the string table.
    s72_run name;
    // Where it stands.
    s72_placement placement;
    // The camera's kind of projection.
    s72_projection projection;
    // Width over height, or 0 to take the shape of the window.
    float aspect;
    // Half the view's height: at distance 1 if perspective, which is tan(vfov / 2).
    float half_height;
    // The middle of the view, off the axis along x and y, in the unit of half_height.
    float shift[2];
    // Distance to the near plane.
    float near;
    // Distance to the far plane, or 0 if there is none.
    float far;
} s72_camera;

// What a mesh's indices list. Strips, fans and restarts are resolved by the compiler.
typedef uint32_t s72_topology;
enum {
    // Three indices each, counter-clockwise seen from the front.
    S72_TOPOLOGY_TRIANGLES = 0,
    // Two indices each.
    S72_TOPOLOGY_LINES = 1,
    // One index each.
    S72_TOPOLOGY_POINTS = 2,
};

// Indexed geometry. Its blob holds its streams.
typedef struct s72_mesh {
    // The name, as a run of the string table.
    s72_run name;
    // The blob that holds all of its streams.
    uint32_t blob;
    // What the indices list.
    s72_topology topology;
    // HAS_EXTRAS and ROUND.
    uint32_t flags;
    // Vertices in each shape; at least one.
    uint32_t vertex_count;
    // Indices of all levels of detail together.
    uint32_t index_count;
    // Bytes per index: 2 or 4.
    uint32_t index_size;
    // Levels of detail, finest first; at least one.
    s72_run lods;
    // For a morphing mesh, the time of each shape, in the float table. Otherwise empty.
    s72_run shape_times;
    // A box around every shape at full detail, in the mesh's space. A coarser level may pass it by its error.
    s72_bounds bounds;
} s72_mesh;
enum {
    // The blob has an ExtraVertex stream.
    S72_MESH_HAS_EXTRAS = 1,
    // It is closed, faces outward, and is close to the ball of its bounds in shape and in normals.
    S72_MESH_ROUND = 2,
};

// One level of detail: some of a mesh's indices.
typedef struct s72_lod {
    // The level's run of the mesh's indices.
    s72_run indices;
    // An estimate of how far it strays from full detail, in the mesh's units. Zero at first, then rising.
    float error;
} s72_lod;

// What shading needs of a vertex.
typedef struct s72_surface_vertex {
    // R16G16_SNORM: the unit normal, octahedral (Cigolle et al. 2014).
    int16_t normal[2];
    // R8G8B8A8_SNORM: the unit tangent, and in w the sign of the bitangent w * n x t.
    int8_t tangent[4];
    // R32G32_SFLOAT. v = 0 is a texture's first stored row, the bottom of the picture.
    float uv[2];
} s72_surface_vertex;

// What only some meshes have.
typedef struct s72_extra_vertex {
    // R16G16B16A16_UNORM: linear colour and alpha, which multiply the albedo.
    uint16_t color[4];
    // R32G32_SFLOAT: the second UV set.
    float uv[2];
} s72_extra_vertex;

// A texel format. Each code is the VkFormat of the same name.
typedef uint32_t s72_format;
enum {
    // A scalar.
    S72_FORMAT_R8_UNORM = 9,
    // A normal's x and y.
    S72_FORMAT_R8G8_UNORM = 16,
    // Linear colour and alpha.
    S72_FORMAT_R8G8B8A8_UNORM = 37,
    // sRGB colour and linear alpha.
    S72_FORMAT_R8G8B8A8_SRGB = 43,
    // The split-sum table.
    S72_FORMAT_R16G16_UNORM = 77,
    // The reflection cubes of s72_baked_lighting, and nothing else.
    S72_FORMAT_R16G16B16A16_SFLOAT = 97,
    // The table of s72_baked_lighting, and nothing else.
    S72_FORMAT_R32G32B32A32_UINT = 107,
    // Colour of high dynamic range, with a shared exponent.
    S72_FORMAT_E5B9G9R9_UFLOAT_PACK32 = 123,
    // A compressed scalar.
    S72_FORMAT_BC4_UNORM_BLOCK = 139,
    // A compressed normal's x and y.
    S72_FORMAT_BC5_UNORM_BLOCK = 141,
    // Compressed linear colour and alpha.
    S72_FORMAT_BC7_UNORM_BLOCK = 145,
    // Compressed sRGB colour and linear alpha.
    S72_FORMAT_BC7_SRGB_BLOCK = 146,
};

// A 2D texture or a cube.
typedef struct s72_texture {
    // The name, as a run of the string table.
    s72_run name;
    // How its texels are stored.
    s72_format format;
    // The width of level 0, in texels; at most MAX_SIDE.
    uint32_t width;
    // The height of level 0, in texels; at most MAX_SIDE.
    uint32_t height;
    // 1, or 6 for a cube: +x, -x, +y, -y, +z, -z.
    uint32_t faces;
    // The texture's mip levels, largest first. There is at least one.
    s72_run levels;
} s72_texture;
enum {
    // The most texels along a side.
    S72_TEXTURE_MAX_SIDE = 16384,
};

// Where one mip level lies: face after face, row after row, tightly packed.
typedef struct s72_level {
    // The blob. Large levels have their own, and the small ones of a texture share one.
    uint32_t blob;
    // Bytes into that blob; a multiple of 16.
    uint32_t offset;
} s72_level;

// What lies outside 0..1. Each code is the VkSamplerAddressMode of the same name.
typedef uint32_t s72_wrap;
enum {
    // The texture tiles.
    S72_WRAP_REPEAT = 0,
    // It tiles, with every other tile mirrored.
    S72_WRAP_MIRRORED_REPEAT = 1,
    // The texels at the edge continue beyond it.
    S72_WRAP_CLAMP_TO_EDGE = 2,
};

// One texture of a material, and how to sample it.
typedef struct s72_map {
    // A 2D texture, or NONE.
    uint32_t texture;
    // NEAREST and SECOND_UV.
    uint32_t flags;
    // How the texture wraps along u and along v.
    s72_wrap wrap[2];
    // Two rows that take (u, v, 1) to the coordinates sampled.
    float uv_transform[2][3];
} s72_map;
enum {
    // Magnify without blending texels.
    S72_MAP_NEAREST = 1,
    // Start from the second UV set.
    S72_MAP_SECOND_UV = 2,
};

// How a material turns light into colour.
typedef uint32_t s72_shading;
enum {
    // Diffuse only.
    S72_SHADING_LAMBERTIAN = 0,
    // Lambertian diffuse and GGX specular (Karis 2013).
    S72_SHADING_PBR = 1,
    // The environment along the reflected view ray, times the albedo.
    S72_SHADING_MIRROR = 2,
    // The environment along the normal, times the albedo.
    S72_SHADING_ENVIRONMENT = 3,
    // The albedo times 0.5 + 0.5 n.z, whatever the lights.
    S72_SHADING_SIMPLE = 4,
    // The albedo as it is.
    S72_SHADING_UNLIT = 5,
};

// What a material's alpha means.
typedef uint32_t s72_alpha_mode;
enum {
    // Nothing.
    S72_ALPHA_MODE_OPAQUE = 0,
    // The surface has holes where alpha is below the cut-off.
    S72_ALPHA_MODE_MASK = 1,
    // The surface is blended over what lies behind it.
    S72_ALPHA_MODE_BLEND = 2,
};

// A surface. Each map multiplies the constant of the same name; all colours are linear.
typedef struct s72_material {
    // The name, as a run of the string table.
    s72_run name;
    // The lighting model.
    s72_shading shading;
    // What the albedo's alpha means.
    s72_alpha_mode alpha_mode;
    // TWO_SIDED or nothing.
    uint32_t flags;
    // Colour and alpha.
    float albedo[4];
    // Radiance that it gives off.
    float emission[3];
    // Reflectance at normal incidence where it is not metal; 0.04 in Scene'72.
    float reflectance[3];
    // Perceptual: GGX alpha is its square.
    float roughness;
    // 0 for a dielectric, 1 for a metal.
    float metalness;
    // The alpha below which MASK discards a fragment.
    float alpha_cutoff;
    // Multiplies the x and y of the normal map.
    float normal_scale;
    // How far below the surface a displacement of 0 lies, in texture widths.
    float displacement_depth;
    // How much of the occlusion map applies, from 0 to 1.
    float occlusion_strength;
    // Indexed by ALBEDO_MAP and its fellows.
    s72_map maps[7];
} s72_material;
enum {
    // Back faces are drawn too, with the normal turned round.
    S72_MATERIAL_TWO_SIDED = 1,
    // Colour and alpha.
    S72_MATERIAL_ALBEDO_MAP = 0,
    // Tangent-space x and y in r and g, with 128 flat; z is rebuilt.
    S72_MATERIAL_NORMAL_MAP = 1,
    // Height in r: 1 is the surface.
    S72_MATERIAL_DISPLACEMENT_MAP = 2,
    // Roughness in r.
    S72_MATERIAL_ROUGHNESS_MAP = 3,
    // Metalness in r.
    S72_MATERIAL_METALNESS_MAP = 4,
    // Colour.
    S72_MATERIAL_EMISSION_MAP = 5,
    // The share of environment and ambient light that arrives, in r.
    S72_MATERIAL_OCCLUSION_MAP = 6,
};

// Instances that share a mesh and a material.
typedef struct s72_batch {
    // What is drawn.
    uint32_t mesh;
    // How it is shaded.
    uint32_t material;
    // MOVING, MIRRORED and EVEN.
    uint32_t flags;
    // Transforms in the scene's instance blob or, if it moves, entries of the moving-instance table.
    s72_run instances;
    // The cull node whose subtree holds exactly its instances; NONE if it moves.
    uint32_t cull_root;
} s72_batch;
enum {
    // The batch's instances hang below driven nodes.
    S72_BATCH_MOVING = 1,
    // The batch's transforms have negative determinants, so clockwise is front. Static batches only.
    S72_BATCH_MIRRORED = 2,
    // Each of its transforms scales alike in all directions, to within 1%. Static batches only.
    S72_BATCH_EVEN = 4,
};

// A node of the bounding-box tree over all static instances, stored depth first.
typedef struct s72_cull_node {
    // A box around everything below the node, in world space.
    s72_bounds bounds;
    // The index after its subtree. A leaf's is its own plus one.
    uint32_t skip;
    // The batch of everything below it, or NONE if it groups several.
    uint32_t batch;
    // The transforms below it in the instance blob; empty if it groups several batches.
    s72_run instances;
    // The most that any of those transforms stretches a length.
    float max_scale;
} s72_cull_node;

// One instance of a driven node. Its world transform is base * T * R * S.
typedef struct s72_node {
    // The name, as a run of the string table.
    s72_run name;
    // The space of the node's parent: the static path from an earlier node, or from the world.
    s72_placement base;
    // Used when no driver sets it.
    float translation[3];
    // A unit quaternion, x y z w. Used when no driver sets it.
    float rotation[4];
    // Used when no driver sets it.
    float scale[3];
    // The driver of each Channel, or NONE.
    uint32_t drivers[4];
} s72_node;

// The property that a driver sets.
typedef uint32_t s72_channel;
enum {
    // Three floats.
    S72_CHANNEL_TRANSLATION = 0,
    // A quaternion, normalised after interpolating.
    S72_CHANNEL_ROTATION = 1,
    // Three floats.
    S72_CHANNEL_SCALE = 2,
    // One float. Below 0.5, the meshes and lights under the node are hidden.
    S72_CHANNEL_VISIBILITY = 3,
};

// What a driver gives between two keys. Outside its keys it holds the nearer end.
typedef uint32_t s72_interpolation;
enum {
    // The earlier key.
    S72_INTERPOLATION_STEP = 0,
    // A mix, component by component.
    S72_INTERPOLATION_LINEAR = 1,
    // The shorter great arc. On channels other than rotation, the same as LINEAR.
    S72_INTERPOLATION_SLERP = 2,
    // A Hermite spline as in glTF: each key holds in-tangent, value and out-tangent.
    S72_INTERPOLATION_CUBIC = 3,
};

// Keyframes for one channel, shared by every instance of its node.
typedef struct s72_driver {
    // What it sets.
    s72_channel channel;
    // How it gets from key to key.
    s72_interpolation interpolation;
    // Seconds, never falling, in the float table; at least one.
    s72_run times;
    // The keys' values, in the float table.
    s72_run values;
} s72_driver;

// The shape of a light. Suns and spots shine along their own -z.
typedef uint32_t s72_light_kind;
enum {
    // A distant disc.
    S72_LIGHT_KIND_SUN = 0,
    // A glowing ball.
    S72_LIGHT_KIND_SPHERE = 1,
    // A ball that shines into a cone.
    S72_LIGHT_KIND_SPOT = 2,
};

// One instance of a light.
typedef struct s72_light {
    // The name, as a run of the string table.
    s72_run name;
    // The shape of the light.
    s72_light_kind kind;
    // IMPLICIT, NO_FALLOFF and SMOOTH_CONE.
    uint32_t flags;
    // Where it stands.
    s72_placement placement;
    // Irradiance on a facing surface: anywhere for a sun, at distance 1 for the others.
    float color[3];
    // A sun's angular radius, or the others' radius in their own space.
    float radius;
    // World distance at which it has faded to nothing, or 0 if it never does.
    float limit;
    // A spot's angle off its axis, in radians, within which it is at full strength.
    float inner_angle;
    // A spot's angle off its axis, in radians, beyond which it is dark.
    float outer_angle;
    // The index of the light's shadow settings, or NONE.
    uint32_t shadow;
} s72_light;
enum {
    // The source has no such light: it stands in where there is no lighting at all.
    S72_LIGHT_IMPLICIT = 1,
    // The light's irradiance does not fall with distance.
    S72_LIGHT_NO_FALLOFF = 2,
    // The cone's edge is glTF's squared ramp in the cosine, and not linear in the angle.
    S72_LIGHT_SMOOTH_CONE = 4,
};

// How a light's shadow maps look at the scene.
typedef uint32_t s72_shadow_projection;
enum {
    // The map looks along a sun's -z. The first tile sees the fitted box; any others are cascades.
    S72_SHADOW_PROJECTION_ORTHOGRAPHIC = 0,
    // One tile along a spot's -z.
    S72_SHADOW_PROJECTION_PERSPECTIVE = 1,
    // Six tiles along the world's +x, -x, +y, -y, +z and -z.
    S72_SHADOW_PROJECTION_CUBE = 2,
};

// A light's shadow settings, fitted over the whole animation.
typedef struct s72_shadow {
    // How its maps look at the scene.
    s72_shadow_projection projection;
    // CHANGES and ALL_CAST.
    uint32_t flags;
    // The shadow's places in the atlas, as a run of the shadow-tile table.
    s72_run tiles;
    // Indices of the batches that can cast into it, in the caster table.
    s72_run casters;
    // Orthographic: the middle of the fitted box, in world space.
    float center[3];
    // Orthographic: half the box's size along the light's own unit axes.
    float half_size[3];
    // Others: tangent of half a tile's field of view, with a margin for the penumbra filter.
    float tan_half_fov;
    // Others: the near plane. No caster comes closer, unless it all but touches the light.
    float near;
    // Others: no caster that matters is farther away.
    float far;
    // How far to lift a receiver along its normal, in texels of the map at that place.
    float normal_bias;
    // How far to move a receiver toward the light, in the same unit.
    float depth_bias;
} s72_shadow;
enum {
    // The light or one of its casters moves, so its maps depend on the time.
    S72_SHADOW_CHANGES = 1,
    // Every batch may cast into it, and casters is empty.
    S72_SHADOW_ALL_CAST = 2,
    // The most tiles of an orthographic shadow.
    S72_SHADOW_MAX_CASCADES = 4,
};

// A square of the shadow atlas, in texels.
typedef struct s72_shadow_tile {
    // The tile's left edge in the atlas, in texels.
    uint32_t x;
    // The tile's top edge in the atlas, in texels.
    uint32_t y;
    // The tile's side in texels, which is at least 4.
    uint32_t size;
} s72_shadow_tile;

// One instance of an environment with its baked lighting. The first lights the scene.
typedef struct s72_environment {
    // The name, as a run of the string table.
    s72_run name;
    // The transform from the cubes' space to the world. Scale is ignored, but mirroring is not.
    s72_placement placement;
    // A cube of the radiance as given, with plainly filtered mips.
    uint32_t radiance;
    // A cube whose levels are the radiance prefiltered with GGX; at most eight.
    uint32_t specular;
    // A cube of irradiance over pi.
    uint32_t irradiance;
    // A 2D table of the scale and bias to F0: u is n.v, v is roughness (Karis 2013).
    uint32_t split_sum;
    // Multiplies every texel of the three cubes.
    float scale;
    // The roughness of each level of specular, rising. radiance stands for roughness 0.
    float level_roughness[8];
} s72_environment;

// The records below are in optional sections. A loader that skips them still draws every mesh at full detail.

// How the mesh of the same index can be drawn and streamed in parts.
typedef struct s72_hierarchy {
    // Roots first, and each group before those that refine it. Empty if the mesh is only drawn whole.
    s72_run groups;
    // The length of one unit of UV where the texture is most stretched, in the mesh's units; zero if it is not known.
    float uv_length;
} s72_hierarchy;

// Clusters that were simplified together, and that take the place of the result when it is too coarse.
typedef struct s72_group {
    // The centre of a sphere around the group's clusters, and around the spheres of the groups that refine them.
    float center[3];
    // The radius of the bounding sphere.
    float radius;
    // How far the clusters that it replaces stray from full detail, in the mesh's units. Unused for a root.
    float error;
    // The page that holds its clusters.
    uint32_t page;
    // The group's clusters; at least one. The groups share out the cluster table in order.
    s72_run clusters;
    // How many clusters name it as their finer group. A root has none.
    uint32_t replaced_count;
} s72_group;

// Neighbouring triangles that are drawn or culled as one.
typedef struct s72_cluster {
    // The centre of a sphere around the cluster's triangles, in the mesh's space.
    float center[3];
    // The radius of the bounding sphere.
    float radius;
    // R8G8B8A8_SNORM: the axis of a cone around its triangles' normals, then the sine of its half angle.
    int8_t cone[4];
    // The cluster's run of the indices in its group's page.
    s72_run indices;
    // The later group that it was simplified from, or NONE at full detail.
    uint32_t finer;
} s72_cluster;

// Vertices and triangles that are loaded as one. Pages may overlap, and may lie in a mesh's own blob.
typedef struct s72_page {
    // The blob that holds its streams.
    uint32_t blob;
    // HAS_EXTRAS or nothing.
    uint32_t flags;
    // Bytes per stored index: 2 or 4.
    uint32_t index_size;
    // The stored index that means its first vertex.
    uint32_t first_index_value;
    // The number of vertices in the page, from 1 to MAX_VERTICES.
    uint32_t vertex_count;
    // The number of indices in the page, at most MAX_INDICES.
    uint32_t index_count;
    // The byte in the blob at which its positions start.
    uint64_t positions;
    // The same for its SurfaceVertex records.
    uint64_t surfaces;
    // The same for its ExtraVertex records; zero if it has none.
    uint64_t extras;
    // The same for its indices.
    uint64_t indices;
} s72_page;
enum {
    // The most vertices in a page, so that its indices fit 16 bits once it is loaded.
    S72_PAGE_MAX_VERTICES = 65535,
    // The most indices in a page.
    S72_PAGE_MAX_INDICES = 196608,
};

// A loader that skips the records below shows skins in their rest pose, and materials without their layers.
// A joint is an s72_placement.

// Joints that skins can share.
typedef struct s72_skeleton {
    // The skeleton's run of the joint table. It has at least one joint.
    s72_run joints;
    // The transform from the world to the space in which the skins' instances take their vertices.
    s72_transform instance_from_world;
} s72_skeleton;
enum {
    // The most joints in a pak, over all of its skeletons.
    S72_SKELETON_MAX_JOINTS = 1048576,
};

// Makes the instances of a batch follow a skeleton.
typedef struct s72_skin {
    // A moving batch, whose own mesh is the rest pose.
    uint32_t batch;
    // Whose joints the influences count in.
    uint32_t skeleton;
    // What is drawn in place of the batch's mesh: the vertices as they were bound. It has no groups.
    uint32_t mesh;
    // An Influence for each vertex of that mesh, set after set.
    uint32_t blob;
    // The sets of influences: 1 or 2.
    uint32_t set_count;
    // The skin's run of the table of joint bounds, with one for each joint that has weight.
    s72_run bounds;
} s72_skin;

// The part of a mesh that one joint moves.
typedef struct s72_joint_bounds {
    // The index of the joint within its skeleton.
    uint32_t joint;
    // A box around each vertex that gives the joint weight, in every shape, in the mesh's own space.
    s72_bounds bounds;
} s72_joint_bounds;

// Four of the joints that move a vertex.
typedef struct s72_influence {
    // R16G16B16A16_UINT: among the skeleton's joints.
    uint16_t joints[4];
    // R16G16B16A16_UNORM: they sum to 1 over all of a vertex's sets.
    uint16_t weights[4];
} s72_influence;

// What a material has beyond its base. Each map multiplies the constant of the same name.
typedef struct s72_layers {
    // The material that they belong to.
    uint32_t material;
    // How much of a clear coat there is, from 0 to 1.
    float clearcoat;
    // Perceptual: GGX alpha is its square.
    float clearcoat_roughness;
    // Multiplies the x and y of the coat's normal map.
    float clearcoat_normal_scale;
    // Black for no sheen.
    float sheen_color[3];
    // Perceptual: the sheen's alpha is its square.
    float sheen_roughness;
    // Reflectance at normal incidence where it is not metal, before it is clamped to 1 and scaled by specular.
    float specular_color[3];
    // Scales that reflection at every angle, from 0 to 1.
    float specular;
    // Indexed by CLEARCOAT_MAP and its fellows.
    s72_map maps[7];
} s72_layers;
enum {
    // The amount of coat in r.
    S72_LAYERS_CLEARCOAT_MAP = 0,
    // The coat's roughness in r.
    S72_LAYERS_CLEARCOAT_ROUGHNESS_MAP = 1,
    // The coat's normal map, read as a material's is. Without it, the coat has the mesh's own normals.
    S72_LAYERS_CLEARCOAT_NORMAL_MAP = 2,
    // Colour.
    S72_LAYERS_SHEEN_COLOR_MAP = 3,
    // The sheen's roughness in r.
    S72_LAYERS_SHEEN_ROUGHNESS_MAP = 4,
    // Colour.
    S72_LAYERS_SPECULAR_COLOR_MAP = 5,
    // The strength of the reflection in r.
    S72_LAYERS_SPECULAR_MAP = 6,
};

// A loader that skips the records below draws the scene without its baked light.

// The baked light of the whole scene. It takes the place of the environment's light and of the ambient term.
typedef struct s72_baked_lighting {
    // Zero, but in the previews that a watching compiler hands to a player.
    uint32_t flags;
    // The least corner of the cube that the probes fill, in world space.
    float origin[3];
    // That cube's side.
    float side;
    // How far along its normal to move a point before its probes are looked up.
    float lift;
    // Multiplies the colours of the probes and of the reflection cubes.
    float scale;
    // The brightest that the environment is once its sun is left out, after its own scale.
    float sky_limit;
    // The link to the octree of the surfaces that stand still.
    uint32_t surface_root;
    // The link to the octree of everything else.
    uint32_t space_root;
    // The octrees and their probes, as one level of R32G32B32A32_UINT.
    s72_texture table;
    // Six faces of R16G16B16A16_SFLOAT for each reflection cube. It is all zeros if there is none.
    s72_texture cubes;
} s72_baked_lighting;
enum {
    // It was baked for an earlier save.
    S72_BAKED_LIGHTING_STALE = 1,
    // It is a quick bake, which a better one will follow.
    S72_BAKED_LIGHTING_COARSE = 2,
    // The width of a table that has more than one row.
    S72_BAKED_LIGHTING_TABLE_WIDTH = 2048,
    // The most reflection cubes.
    S72_BAKED_LIGHTING_MAX_REFLECTIONS = 32,
    // The most nodes above a cell, and the most planes above a region.
    S72_BAKED_LIGHTING_MAX_DEPTH = 10,
};
// The bits of a link that give a texel of the table.
#define S72_BAKED_LIGHTING_LINK_TEXEL 0x00ffffffu
// Set in a node's link to a cell that is two of that node's 4x4x4 parts wide.
#define S72_BAKED_LIGHTING_LINK_WIDE 0x20000000u
// The top two bits of a link to a node, to a plane and to a region. A link to nothing is zero.
#define S72_BAKED_LIGHTING_LINK_NODE 0x40000000u
#define S72_BAKED_LIGHTING_LINK_PLANE 0x80000000u
#define S72_BAKED_LIGHTING_LINK_REGION 0xc0000000u

// A light that has another colour when the baked light is used.
typedef struct s72_baked_light {
    // The light.
    uint32_t light;
    // Its colour then: black if all of its light is baked, and not black if it is the environment's sun.
    float color[3];
} s72_baked_light;

// A material that mirrors its surroundings when the baked light is used, in place of a glow that stood for them.
typedef struct s72_baked_material {
    // The material.
    uint32_t material;
    // Its emission then.
    float emission[3];
    // The share of its surroundings that it mirrors, at every angle and besides what its shading gives.
    float mirror[3];
} s72_baked_material;

#endif
