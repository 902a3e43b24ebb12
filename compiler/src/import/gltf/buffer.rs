//! Where buffers, their views and images are: in files, in the GLB, or in `data:` URIs.

use super::extensions::MESHOPT;
use super::{Importer, meshopt};
use crate::diagnostic::{Diagnostics, FileId, Place, codes};
use crate::io::{ImageBytes, Sources};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use gltf::json::{self, Index};
use percent_encoding::percent_decode_str;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// Bytes that are known to be there, but may not have been read yet.
#[derive(Clone)]
pub struct Bytes {
    store: Store,
    range: Range<u64>,
}

#[derive(Clone)]
enum Store {
    File(FileId),
    Memory(Arc<[u8]>),
    Meshopt(Arc<meshopt::Stream>),
}

impl Bytes {
    pub fn in_file(file: FileId, range: Range<u64>) -> Self {
        Self { store: Store::File(file), range }
    }

    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// `size` of these bytes from `offset` on, if there are so many.
    pub fn part(&self, offset: u64, size: u64) -> Option<Self> {
        let end = offset.checked_add(size).filter(|&end| end <= self.size())?;
        Some(Self { store: self.store.clone(), range: self.range.start + offset..self.range.start + end })
    }

    pub fn read(&self, sources: &Sources, diagnostics: &mut Diagnostics) -> Option<Cow<'_, [u8]>> {
        let whole = match &self.store {
            Store::File(file) => return sources.read_range(*file, self.range.clone(), diagnostics).map(Cow::Owned),
            Store::Memory(bytes) => bytes,
            Store::Meshopt(stream) => stream.read(sources, diagnostics)?,
        };
        Some(Cow::Borrowed(&whole[self.range.start as usize..self.range.end as usize]))
    }
}

enum Uri {
    Data(Arc<[u8]>),
    Path(String),
}

impl Importer<'_, '_> {
    /// The bytes of the view that is referred to at `place`, and its stride if it has one.
    pub(super) fn view(&mut self, index: Index<json::buffer::View>, place: &Place) -> Option<(Bytes, Option<usize>)> {
        let view = self.follow(index, place)?;
        let place = self.element("/bufferViews", index.value());
        let others = view.extensions.as_ref().map(|all| &all.others);
        let bytes = match MESHOPT.into_iter().find(|&name| others.is_some_and(|others| others.contains_key(name))) {
            // The view's own buffer is then only a fallback, which most files leave out.
            Some(name) => {
                if !self.converted.views.contains_key(&index.value()) {
                    let source = self.extension(others, name, &place);
                    let stream = source.and_then(|(source, place)| self.meshopt_stream(source, index.value(), place));
                    let bytes = stream.map(|it| Bytes { range: 0..it.size() as u64, store: Store::Meshopt(it.into()) });
                    self.converted.views.insert(index.value(), bytes);
                }
                self.converted.views[&index.value()].clone()?
            }
            None => {
                self.buffer_part(view.buffer, view.byte_offset.unwrap_or_default().0, view.byte_length.0, &place)?
            }
        };
        Some((bytes, view.byte_stride.map(|stride| stride.0)))
    }

    /// The bytes of a buffer that the object at `place` names.
    pub(super) fn buffer_part(
        &mut self,
        index: Index<json::Buffer>,
        offset: u64,
        size: u64,
        place: &Place,
    ) -> Option<Bytes> {
        let buffer = self.buffer(index, &place.key("buffer"))?;
        buffer.part(offset, size).or_else(|| {
            let message = format!("{size} bytes at offset {offset} do not fit in a buffer of {}", buffer.size());
            self.fail(codes::scene::OUT_OF_RANGE, place, message)
        })
    }

    /// Whether an image is embedded or its file is there. Reports nothing, but the build depends on the answer.
    pub(super) fn has_image(&self, index: Index<json::Image>) -> bool {
        let path = self.root.get(index).and_then(|image| self.image_path(image));
        path.is_none_or(|path| self.import.sources.open(&path, &mut Diagnostics::default()).is_some())
    }

    /// Makes inputs of the images that no material shows too, so that no output replaces them.
    pub(super) fn depend_on_all_images(&self) {
        for path in self.root.images.iter().filter_map(|image| self.image_path(image)).filter(|path| path.is_file()) {
            self.import.sources.open(&path, &mut Diagnostics::default());
        }
    }

    fn image_path(&self, image: &json::Image) -> Option<std::path::PathBuf> {
        let uri = image.uri.as_deref().filter(|uri| !uri.starts_with("data:"))?;
        let relative = percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/");
        Some(self.import.sources.path(self.import.file).with_file_name("").join(relative))
    }

    pub(super) fn image(&mut self, index: Index<json::Image>, place: &Place) -> Option<ImageBytes> {
        let image = self.follow(index, place)?;
        if !self.converted.images.contains_key(&index.value()) {
            let bytes = self.locate_image(image, &self.element("/images", index.value()));
            self.converted.images.insert(index.value(), bytes);
        }
        self.converted.images[&index.value()].clone()
    }

    fn locate_image(&mut self, image: &json::Image, place: &Place) -> Option<ImageBytes> {
        let (file, sources) = (self.import.file, self.import.sources);
        if let Some(view) = image.buffer_view {
            let (bytes, _) = self.view(view, &place.key("bufferView"))?;
            return Some(ImageBytes::Embedded(bytes.read(sources, self.import.diagnostics)?.into()));
        }
        let uri = self.required(image.uri.as_ref(), place, "uri")?;
        Some(match self.resolve(uri, &place.key("uri"))? {
            Uri::Data(bytes) => ImageBytes::Embedded(bytes),
            Uri::Path(path) => sources.find_image(file, &path, &place.key("uri"), self.import.diagnostics),
        })
    }

    fn buffer(&mut self, index: Index<json::Buffer>, place: &Place) -> Option<Bytes> {
        let buffer = self.follow(index, place)?;
        if !self.converted.buffers.contains_key(&index.value()) {
            let bytes = self.locate_buffer(buffer, index.value());
            self.converted.buffers.insert(index.value(), bytes);
        }
        self.converted.buffers[&index.value()].clone()
    }

    fn locate_buffer(&mut self, buffer: &json::Buffer, index: usize) -> Option<Bytes> {
        let (sources, place) = (self.import.sources, self.element("/buffers", index));
        let bytes = match &buffer.uri {
            None => self.required(self.binary_chunk.clone().filter(|_| index == 0), &place, "uri")?,
            Some(uri) => match self.resolve(uri, &place.key("uri"))? {
                Uri::Data(bytes) => Bytes { range: 0..bytes.len() as u64, store: Store::Memory(bytes) },
                Uri::Path(path) => {
                    let file = sources.find(self.import.file, &path, &place.key("uri"), self.import.diagnostics)?;
                    Bytes::in_file(file, 0..sources.size(file))
                }
            },
        };
        if bytes.size() < buffer.byte_length.0 {
            let message =
                format!("the buffer should hold {} bytes, but has only {}", buffer.byte_length.0, bytes.size());
            return self.fail(codes::file::TRUNCATED, &place.key("byteLength"), message);
        }
        Some(bytes)
    }

    fn resolve(&mut self, uri: &str, place: &Place) -> Option<Uri> {
        let resolved = match uri.strip_prefix("data:").map(|rest| rest.split_once(";base64,")) {
            Some(Some((_, data))) => (STANDARD_PAD_INDIFFERENT.decode(Cow::from(percent_decode_str(data))))
                .map(|bytes| Uri::Data(bytes.into()))
                .map_err(|error| format!("the data URI is not valid base64: {error}")),
            Some(None) => Err("a data URI must be in base64".into()),
            None if uri.contains("://") => Err(format!("{uri} is not a path; save that file beside the scene")),
            None => Ok(Uri::Path(percent_decode_str(uri).decode_utf8().unwrap_or(uri.into()).into())),
        };
        resolved.map_or_else(|message| self.fail(codes::model::URI, place, message), Some)
    }
}
