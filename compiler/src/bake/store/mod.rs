//! Keeps baked assets until the pak is written: in the cache, in memory, or in a spill file.
//!
//! An asset is a small pak of its own, with one mesh, texture, environment or bake of the light. That is also how the
//! cache stores it, so the pak reader's checks and hashes guard against a damaged entry.
//!
//! It uses nothing else in `bake`.

mod cache;
mod cancel;
mod memory;
mod spill;
mod warnings;

pub use cache::{Cache, ENTRY_VERSION};
pub use cancel::{Cancel, Stop};
pub use memory::{MemoryCache, Quality};
pub use warnings::Warnings;

use memory::Cached;
use s72_pak::{BlobKey, CHUNK_SIZE, ContentHash, Pak, Scratch, Tables};
use spill::Spill;
use std::collections::HashSet;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Bytes of blobs that stay in memory before the rest go to the spill file.
const MEMORY_BUDGET: u64 = 32 << 20;
/// A blob this small is cheaper to keep than to fetch from the cache later.
const SMALL_BLOB: u64 = 64 << 10;

/// Records, and the blobs that their blob indices refer to.
#[derive(Clone)]
pub struct Asset<Content = Blob> {
    pub tables: Tables,
    pub blobs: Vec<Content>,
}

/// Bulk data that [`Store::fetch`] can produce.
#[derive(Clone)]
pub struct Blob {
    pub key: BlobKey,
    home: Home,
}

#[derive(Clone)]
enum Home {
    Memory(Arc<Vec<u8>>),
    Spill { spill: Arc<Spill>, offset: u64 },
    Cache { entry: ContentHash, blob: u32 },
}

impl Blob {
    pub fn in_memory(content: Vec<u8>) -> Self {
        Self { key: BlobKey::of(&content), home: Home::Memory(Arc::new(content)) }
    }
}

/// When a cache entry's large blobs are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    ReadLater,
    ReadNow,
}

#[derive(Clone, Copy, Debug, Hash)]
pub enum Kind {
    Mesh,
    Texture,
    Environment,
    Sun,
    Lighting,
}

/// What a build baked, and what it did not have to.
#[derive(Clone, Debug, Default)]
pub struct Activity {
    /// By [`Kind`].
    pub baked: [u64; 5],
    pub reused: u64,
    /// Why the cache could not be written to.
    pub cache_trouble: Option<String>,
}

pub struct Store {
    cache: Option<Cache>,
    memory: Option<Arc<MemoryCache>>,
    spill: Arc<Spill>,
    trust: Trust,
    kept_bytes: AtomicU64,
    lost_an_entry: AtomicBool,
    activity: Mutex<Activity>,
    /// What `activity` has counted, since a build with drafts asks for each asset twice.
    counted: Mutex<HashSet<ContentHash>>,
    /// The keys of all that the build has asked for.
    wanted: Mutex<HashSet<ContentHash>>,
    drafts: AtomicU64,
    /// Shared by all fetches, since fresh memory costs more than the reading.
    scratch: Mutex<Scratch>,
}

impl Store {
    /// `spill_folder` should be the pak's, since the system's temporary folder may itself be memory.
    pub fn new(cache: Option<Cache>, memory: Option<Arc<MemoryCache>>, spill_folder: &Path, trust: Trust) -> Self {
        Self {
            cache,
            memory,
            spill: Arc::new(Spill::new(spill_folder)),
            trust,
            kept_bytes: AtomicU64::new(0),
            lost_an_entry: AtomicBool::new(false),
            activity: Mutex::default(),
            counted: Mutex::default(),
            wanted: Mutex::default(),
            drafts: AtomicU64::new(0),
            scratch: Mutex::default(),
        }
    }

    pub fn memory(&self) -> Option<&MemoryCache> {
        self.memory.as_deref()
    }

    /// Notes that the build has a use for these assets.
    pub fn want(&self, entries: impl Iterator<Item = ContentHash>) {
        self.wanted.lock().unwrap_or_else(PoisonError::into_inner).extend(entries);
    }

    /// Cancels the bakes of older builds that this one has no use for, and forgets their assets.
    pub fn drop_unwanted(&self) {
        self.memory().inspect(|memory| memory.keep_only(&self.wanted.lock().unwrap_or_else(PoisonError::into_inner)));
    }

    /// The asset of `entry` and the warnings of its bake, if they are at hand in at least this quality.
    pub fn load(&self, entry: ContentHash, least: Quality) -> Option<(Asset, Warnings)> {
        let on_disk = || self.read_cache(entry).inspect(|cached| self.remember(entry, cached));
        let Cached { asset, warnings, quality } = self.memory().and_then(|it| it.get(entry, least)).or_else(on_disk)?;
        match quality {
            Quality::Draft | Quality::Coarse => drop(self.drafts.fetch_add(1, Relaxed)),
            Quality::Finished => self.record().reused += u64::from(self.is_uncounted(entry)),
        }
        Some((asset, warnings))
    }

    /// `None` unless the entry is still there and whole.
    fn read_cache(&self, entry: ContentHash) -> Option<Cached> {
        let pak = self.cache.as_ref()?.open(entry)?;
        let (records, warnings) = cache::contents(&pak)?;
        let blob = |(blob, record): (u32, &s72_pak::Blob)| {
            let key = BlobKey { hash: record.hash, size: record.size };
            let home = if self.leaves_in_cache(key) {
                Home::Cache { entry, blob }
            } else {
                self.keep(pak.read_blob(blob).ok()?)
            };
            Some(Blob { key, home })
        };
        let blobs = (0..).zip(records).map(blob).collect::<Option<_>>()?;
        Some(Cached { asset: Asset { tables: pak.tables().clone(), blobs }, warnings, quality: Quality::Finished })
    }

    /// Takes in a newly baked asset, and caches it if it has an `entry` to go under.
    pub fn add(&self, kind: Kind, entry: Option<ContentHash>, baked: Asset<Vec<u8>>, warnings: Warnings) -> Asset {
        self.record().baked[kind as usize] += 1;
        let keys: Vec<_> = baked.blobs.iter().map(|content| BlobKey::of(content)).collect();
        let written = entry.zip(self.cache.as_ref()).and_then(|(entry, cache)| {
            let note = |error| self.record().cache_trouble = Some(format!("{}: {error}", cache.folder().display()));
            cache.write(entry, &baked, &keys, &warnings).map_err(note).ok().map(|()| entry)
        });
        let blob = |(blob, (key, content))| match written {
            Some(entry) if self.leaves_in_cache(key) => Blob { key, home: Home::Cache { entry, blob } },
            _ => Blob { key, home: self.keep(content) },
        };
        let blobs = (0..).zip(keys.into_iter().zip(baked.blobs)).map(blob).collect();
        let cached = Cached { asset: Asset { tables: baked.tables, blobs }, warnings, quality: Quality::Finished };
        if let Some(entry) = entry {
            self.is_uncounted(entry);
            self.remember(entry, &cached);
        }
        cached.asset
    }

    /// Takes in a draft, which is kept only until its asset is finished.
    pub fn add_draft(&self, entry: ContentHash, draft: Asset<Vec<u8>>, quality: Quality, warnings: Warnings) -> Asset {
        self.drafts.fetch_add(1, Relaxed);
        let blob = |content: Vec<u8>| Blob { key: BlobKey::of(&content), home: self.keep(content) };
        let asset = Asset { tables: draft.tables, blobs: draft.blobs.into_iter().map(blob).collect() };
        let cached = Cached { asset, warnings, quality };
        self.remember(entry, &cached);
        cached.asset
    }

    /// How many drafts it has handed out since it was last asked.
    pub fn take_drafts(&self) -> u64 {
        self.drafts.swap(0, Relaxed)
    }

    fn remember(&self, entry: ContentHash, cached: &Cached) {
        self.memory().inspect(|memory| memory.put(entry, cached.clone()));
    }

    /// True the first time that it is asked of an entry.
    fn is_uncounted(&self, entry: ContentHash) -> bool {
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).insert(entry)
    }

    pub fn fetch<'a>(&'a self, blob: &'a Blob) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match blob.home {
            Home::Memory(ref content) => Box::new(&content[..]),
            Home::Spill { ref spill, offset } => Box::new(spill.reader(offset).take(blob.key.size)),
            Home::Cache { entry, blob: index } => {
                let holds_it = |pak: &Pak| pak.blobs().get(index as usize).is_some_and(|it| it.hash == blob.key.hash);
                let pak = self.cache.as_ref().and_then(|cache| cache.open(entry)).filter(holds_it);
                let pak = pak.ok_or_else(|| self.lose_an_entry())?;
                Box::new(CachedBlob { store: self, pak, index, position: 0 })
            }
        })
    }

    pub fn read(&self, blob: &Blob) -> io::Result<Vec<u8>> {
        let mut content = vec![0; blob.key.size as usize];
        self.fetch(blob)?.read_exact(&mut content).map(|()| content)
    }

    fn lose_an_entry(&self) -> io::Error {
        self.lost_an_entry.store(true, Relaxed);
        io::Error::other("a cache entry is damaged or gone")
    }

    /// Whether a fetch has failed that a build with [`Trust::ReadNow`] would not need.
    pub fn lost_an_entry(&self) -> bool {
        self.lost_an_entry.load(Relaxed)
    }

    pub fn activity(&self) -> Activity {
        self.record().clone()
    }

    /// Brings the cache back under its limit, if this build has added to it.
    pub fn trim_cache(&self) {
        if let Some(cache) = self.cache.as_ref().filter(|_| self.record().baked != [0; 5]) {
            cache.trim();
        }
    }

    fn leaves_in_cache(&self, key: BlobKey) -> bool {
        self.trust == Trust::ReadLater && key.size > SMALL_BLOB
    }

    /// Falls back on memory if the disk is full, so that it is the pak's own write that reports it.
    fn keep(&self, content: Vec<u8>) -> Home {
        let size = content.len() as u64;
        let over_budget = self.kept_bytes.fetch_add(size, Relaxed) + size > MEMORY_BUDGET;
        match over_budget.then(|| self.spill.append(&content)) {
            Some(Ok(offset)) => Home::Spill { spill: self.spill.clone(), offset },
            _ => Home::Memory(Arc::new(content)),
        }
    }

    fn record(&self) -> MutexGuard<'_, Activity> {
        self.activity.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Reads one blob of a cache entry, checking it on the way.
struct CachedBlob<'a> {
    store: &'a Store,
    pak: Pak,
    index: u32,
    position: u64,
}

impl Read for CachedBlob<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let size = self.pak.blobs()[self.index as usize].size;
        let range = self.position..size.min(self.position + CHUNK_SIZE.min(out.len() as u64));
        let mut scratch = self.store.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let mut bytes =
            self.pak.read(self.index, range.clone(), &mut scratch).map_err(|_| self.store.lose_an_entry())?;
        self.position = range.end;
        bytes.read(out)
    }
}
