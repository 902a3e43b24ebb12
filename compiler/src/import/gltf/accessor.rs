//! Accessors: typed, strided and perhaps sparse arrays, checked against their buffers before they are read.

use super::Importer;
use super::buffer::Bytes;
use super::draco;
use crate::diagnostic::{Diagnostics, Place, codes};
use crate::io::Sources;
use gltf::json::accessor::{ComponentType, Type, sparse};
use gltf::json::{self, Index};
use std::hash::Hash;
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3;

/// The most elements of an accessor without a view, whose count no file's size bounds.
const MAX_IMPLICIT_COUNT: u64 = 1 << 24;

#[derive(Clone)]
pub struct Accessor {
    pub place: Place,
    /// The count that the file states. A Draco stream may hold another, so go by the length of what is read.
    pub count: usize,
    /// Components per element.
    pub width: usize,
    component: ComponentType,
    normalized: bool,
    /// The elements' bytes and their stride. All elements are zero if there are none.
    dense: Option<(Bytes, usize)>,
    sparse: Option<Sparse>,
    /// The stream and the id of the attribute that stand in for `dense` and `sparse`.
    draco: Option<(Arc<draco::Stream>, u32)>,
}

/// Elements that replace some of the dense ones.
#[derive(Clone)]
struct Sparse {
    indices: Bytes,
    index_type: ComponentType,
    values: Bytes,
}

impl Importer<'_, '_> {
    /// The accessor that is referred to at `place`, where it must be one of `types`.
    pub(super) fn accessor(&mut self, index: Index<json::Accessor>, place: &Place, types: &[Type]) -> Option<Accessor> {
        let accessor = self.follow(index, place)?;
        let own_place = self.element("/accessors", index.value());
        let component = self.known(accessor.component_type, &own_place, "componentType")?.0;
        let kind = self.known(accessor.type_, &own_place, "type")?;
        if !types.contains(&kind) {
            let message = format!("accessor {index} holds {kind:?}, where {:?} is needed", types[0]);
            return self.fail(codes::scene::WRONG_TYPE, place, message);
        }
        let (place, count, size) = (own_place, accessor.count.0, kind.multiplicity() * component.size());
        let dense = match accessor.buffer_view {
            Some(view) => Some(self.elements(view, accessor.byte_offset.unwrap_or_default().0, count, size, &place)?),
            None if count <= MAX_IMPLICIT_COUNT => None,
            None => {
                let message = format!("an accessor without a buffer view holds at most {MAX_IMPLICIT_COUNT} elements");
                return self.fail(codes::file::LIMIT, &place.key("count"), message);
            }
        };
        let sparse = match &accessor.sparse {
            Some(sparse) => Some(self.sparse(sparse, size, &place.key("sparse"))?),
            None => None,
        };
        let (count, width, normalized) = (count as usize, kind.multiplicity(), accessor.normalized);
        Some(Accessor { place, count, width, component, normalized, dense, sparse, draco: None })
    }

    /// As [`Self::accessor`], for one that must have `count` elements.
    pub(super) fn accessor_of(
        &mut self,
        count: usize,
        index: Index<json::Accessor>,
        place: &Place,
        types: &[Type],
    ) -> Option<Accessor> {
        let accessor = self.accessor(index, place, types)?;
        if accessor.count != count {
            let message = format!("accessor {index} has {} elements, where {count} are needed", accessor.count);
            return self.fail(codes::scene::WRONG_TYPE, place, message);
        }
        Some(accessor)
    }

    /// Reads an accessor that is needed at once.
    pub(super) fn floats(&mut self, accessor: &Accessor) -> Option<Vec<f32>> {
        accessor.floats(self.import.sources, self.import.diagnostics)
    }

    fn sparse(&mut self, sparse: &sparse::Sparse, size: usize, place: &Place) -> Option<Sparse> {
        let sparse::Sparse { count, indices, values, .. } = sparse;
        let index_type = self.known(indices.component_type, &place.key("indices"), "componentType")?.0;
        let mut packed = |view, offset, size, key| match self.elements(view, offset, count.0, size, &place.key(key))? {
            (bytes, stride) if stride == size => Some(bytes),
            _ => self.fail(codes::scene::OUT_OF_RANGE, &place.key(key), "the view of sparse data must have no stride"),
        };
        Some(Sparse {
            indices: packed(indices.buffer_view, indices.byte_offset.0, index_type.size(), "indices")?,
            index_type,
            values: packed(values.buffer_view, values.byte_offset.0, size, "values")?,
        })
    }

    /// The bytes and the stride of `count` elements of `size` bytes in the view of the object at `place`.
    fn elements(
        &mut self,
        view: Index<json::buffer::View>,
        offset: u64,
        count: u64,
        size: usize,
        place: &Place,
    ) -> Option<(Bytes, usize)> {
        let (bytes, stride) = self.view(view, &place.key("bufferView"))?;
        let stride = stride.filter(|&stride| stride != 0).unwrap_or(size);
        let span =
            count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride as u64).saturating_add(size as u64));
        let message = match bytes.part(offset, span) {
            Some(bytes) if stride >= size => return Some((bytes, stride)),
            Some(_) => format!("elements of {size} bytes overlap at a stride of {stride}"),
            None => format!("{count} elements take {span} bytes from offset {offset}, in a view of {}", bytes.size()),
        };
        self.fail(codes::scene::OUT_OF_RANGE, place, message)
    }
}

impl Accessor {
    /// Takes the elements from `stream`, if there is one and it holds the attribute called `name`.
    pub fn or_from(self, stream: Option<&Arc<draco::Stream>>, name: &str) -> Self {
        match stream.and_then(|stream| Some((stream.clone(), *stream.attributes.get(name)?))) {
            None => self,
            draco => Self { dense: None, sparse: None, draco, ..self },
        }
    }

    pub fn is_unsigned(&self) -> bool {
        matches!(self.component, ComponentType::U8 | ComponentType::U16 | ComponentType::U32)
    }

    /// Every component, element after element.
    pub fn floats(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<f32>> {
        let max = largest(self.component).filter(|_| self.normalized);
        let scaled = |value: f32| max.map_or(value, |max| (value / max).max(-1.0));
        if let Some((stream, id)) = &self.draco {
            return Some(stream.attribute(*id, self.width, sources, diagnostics)?.into_iter().map(scaled).collect());
        }
        match self.component {
            ComponentType::F32 => self.read(sources, diagnostics, f32::from_le_bytes),
            ComponentType::U32 => self.read(sources, diagnostics, |b| u32::from_le_bytes(b) as f32),
            ComponentType::U16 => self.read(sources, diagnostics, |b| scaled(u16::from_le_bytes(b).into())),
            ComponentType::I16 => self.read(sources, diagnostics, |b| scaled(i16::from_le_bytes(b).into())),
            ComponentType::U8 => self.read(sources, diagnostics, |b| scaled(u8::from_le_bytes(b).into())),
            ComponentType::I8 => self.read(sources, diagnostics, |b| scaled(i8::from_le_bytes(b).into())),
        }
    }

    /// Elements of `N` components, with 1 for any that the accessor lacks, as for a colour without alpha.
    pub fn vectors<const N: usize>(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<[f32; N]>> {
        let widen = |element: &[f32]| std::array::from_fn(|i| element.get(i).copied().unwrap_or(1.0));
        Some(self.floats(sources, diagnostics)?.chunks_exact(self.width).map(widen).collect())
    }

    /// Every component, as an unsigned integer.
    pub fn integers(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Vec<u32>> {
        if let Some((stream, id)) = &self.draco {
            return Some(
                stream.attribute(*id, self.width, sources, diagnostics)?.into_iter().map(|it| it as u32).collect(),
            );
        }
        match self.component.size() {
            1 => self.read(sources, diagnostics, |bytes: [u8; 1]| unsigned(&bytes)),
            2 => self.read(sources, diagnostics, |bytes: [u8; 2]| unsigned(&bytes)),
            _ => self.read(sources, diagnostics, u32::from_le_bytes),
        }
    }

    /// Feeds `hasher` everything that its elements depend on, but for the bytes of a Draco stream.
    pub fn fingerprint(&self, hasher: &mut Xxh3, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<()> {
        let stride = self.dense.as_ref().map(|(_, stride)| stride);
        let index_size = self.sparse.as_ref().map(|sparse| sparse.index_type.size());
        (self.count, self.width, self.component.as_gl_enum(), self.normalized, stride, index_size).hash(hasher);
        self.draco.iter().for_each(|(_, id)| id.hash(hasher));
        let sparse = self.sparse.iter().flat_map(|sparse| [&sparse.indices, &sparse.values]);
        for bytes in self.dense.iter().map(|(bytes, _)| bytes).chain(sparse) {
            bytes.read(sources, diagnostics)?.hash(hasher);
        }
        Some(())
    }

    fn read<const SIZE: usize, T: Copy + Default>(
        &self,
        sources: &Sources,
        diagnostics: &mut Diagnostics,
        decode: impl Fn([u8; SIZE]) -> T,
    ) -> Option<Vec<T>> {
        let fill = |element: &mut [T], bytes: &[u8]| {
            element.iter_mut().zip(bytes.as_chunks().0).for_each(|(component, &bytes)| *component = decode(bytes));
        };
        let mut components = vec![T::default(); self.count * self.width];
        if let Some((bytes, stride)) = &self.dense {
            let bytes = bytes.read(sources, diagnostics)?;
            let elements = components.chunks_exact_mut(self.width);
            elements.zip(bytes.chunks(*stride)).for_each(|(element, bytes)| fill(element, bytes));
        }
        if let Some(sparse) = &self.sparse {
            let (indices, values) =
                (sparse.indices.read(sources, diagnostics)?, sparse.values.read(sources, diagnostics)?);
            let indices = indices.chunks_exact(sparse.index_type.size()).map(|bytes| unsigned(bytes) as usize);
            for (index, bytes) in indices.zip(values.chunks_exact(self.width * SIZE)) {
                if index >= self.count {
                    let message = format!("sparse index {index} is past the accessor's {} elements", self.count);
                    diagnostics.report(codes::scene::INDEX_OUT_OF_RANGE, message).at(self.place.key("sparse"));
                    return None;
                }
                fill(&mut components[index * self.width..][..self.width], bytes);
            }
        }
        Some(components)
    }
}

/// The integer that stands for 1, in the types that can be normalised.
pub fn largest(component: ComponentType) -> Option<f32> {
    match component {
        ComponentType::I8 => Some(i8::MAX.into()),
        ComponentType::U8 => Some(u8::MAX.into()),
        ComponentType::I16 => Some(i16::MAX.into()),
        ComponentType::U16 => Some(u16::MAX.into()),
        ComponentType::U32 | ComponentType::F32 => None,
    }
}

fn unsigned(little_endian: &[u8]) -> u32 {
    little_endian.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}
