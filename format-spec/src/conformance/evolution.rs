//! Old paks open, and so do those from a later version that only adds to the format.

use super::*;
use std::collections::BTreeSet;

/// The example pak with its sections edited. Its front has room to grow before the first blob.
fn with_sections(edit: impl FnOnce(&mut Vec<(Section, Vec<u8>)>)) -> Result<Pak, Error> {
    let mut bytes = pack(&triangle(), Compression::None);
    let pak = Pak::from_bytes(bytes.clone()).unwrap();
    let content =
        |section: &Section| bytes[section.offset as usize..][..(section.stride * section.count) as usize].to_vec();
    let mut sections: Vec<_> = pak.sections().iter().map(|section| (*section, content(section))).collect();
    edit(&mut sections);

    let mut front = vec![0; size_of::<Header>() + sections.len() * size_of::<Section>()];
    for (index, (section, content)) in sections.iter().enumerate() {
        front.resize(front.len().next_multiple_of(16), 0);
        let entry = Section { offset: front.len() as u64, ..*section };
        front[size_of::<Header>() + index * size_of::<Section>()..][..size_of::<Section>()]
            .copy_from_slice(bytemuck::bytes_of(&entry));
        front.extend(content);
    }
    let header = Header { section_count: sections.len() as u32, front_size: front.len() as u64, ..*pak.header() };
    front[..size_of::<Header>()].copy_from_slice(bytemuck::bytes_of(&header));
    front.resize(PAGE_SIZE as usize, 0);
    bytes[..front.len()].copy_from_slice(&front);
    reseal(&mut bytes);
    Pak::from_bytes(bytes)
}

fn fog(flags: u32) -> (Section, Vec<u8>) {
    (Section { kind: *b"FOGS", flags, stride: 7, count: 3, offset: 0 }, vec![0xAB; 21])
}

#[test]
fn an_unknown_optional_section_is_skipped() {
    let pak = with_sections(|sections| sections.insert(2, fog(0))).unwrap();
    pak.verify().unwrap();
    assert_eq!(*pak.tables(), triangle().0);
}

#[test]
fn an_unknown_required_section_is_refused_by_name() {
    let error = with_sections(|sections| sections.push(fog(Section::REQUIRED))).err().unwrap();
    assert!(matches!(&error, Error::Unsupported(what) if what.contains("FOGS")), "{error}");
}

#[test]
fn longer_records_are_read_without_their_new_fields() {
    let pak = with_sections(|sections| {
        for (section, content) in sections {
            *content =
                content.chunks(section.stride as usize).flat_map(|record| [record, &[0xCD; 12]].concat()).collect();
            section.stride += 12;
        }
    });
    let pak = pak.unwrap();
    pak.verify().unwrap();
    assert_eq!(*pak.tables(), triangle().0);
}

#[test]
fn an_unknown_code_is_refused_and_an_unknown_flag_is_not() {
    let mut example = triangle();
    example.0.materials[0].flags = 1 << 20;
    assert!(Pak::from_bytes(pack(&example, Compression::None)).is_ok());
    example.0.materials[0].shading = Shading(99);
    let error = Pak::from_bytes(pack(&example, Compression::None)).err().unwrap();
    assert!(matches!(&error, Error::Unsupported(what) if what == "the shading 99"), "{error}");
}

#[test]
fn a_newer_version_says_so_whatever_follows() {
    let bytes = [&MAGIC[..], &2_u32.to_le_bytes(), b"anything at all"].concat();
    assert!(matches!(Pak::from_bytes(bytes), Err(Error::NewerVersion(2))));
}

/// These files are never written again: the hashes here make sure of it.
const GOLDEN: [(&str, &str); 6] = [
    ("v1-plain.pak", "5513e1283e2b50de4b0d30c81d9fafe4"),
    ("v1-zstd.pak", "e3f1a487598a153453e433b27e5d541a"),
    ("v1-features.pak", "11ba57fa2a9033a198840c9c6f83e809"),
    ("v1-clusters.pak", "76ecfee78c7686cdc101261988623d6e"),
    ("v1-skins.pak", "193b70467348f13bf68b6e22bb58a83e"),
    ("v1-baked.pak", "6cfd0366f067b84d87a221a18d23c38a"),
];

#[test]
fn the_golden_paks_open_and_use_all_of_version_1() {
    let (mut kinds, mut formats, mut codecs) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    for (name, hash) in GOLDEN {
        assert_eq!(ContentHash::of(&golden(name)).to_string(), hash);
        let pak = Pak::from_bytes(golden(name)).unwrap();
        pak.verify().unwrap();
        kinds.extend(pak.sections().iter().map(|section| section.kind));
        formats.extend(pak.tables().textures.iter().map(|texture| texture.format));
        codecs.extend(pak.blobs().iter().map(|blob| blob.codec));
    }
    assert_eq!([kinds.len(), formats.len(), codecs.len()], [33, 10, 2]);
}
