//! The restart file. Its layout is in docs/commands.md.

use crate::case::Identity;
use std::io::{self, Read, Write};

const MAGIC: &[u8; 16] = b"wavefan restart\n";
const FORMAT_VERSION: u32 = 1;
const HEADER_BYTES: usize = 60;

/// What a restart file says of the other files at its time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Header {
    pub identity: Identity,
    pub frames: u32,
    pub gauge_bytes: u64,
}

pub(super) fn write(
    out: &mut impl Write,
    header: &Header,
    state: impl Iterator<Item = f64>,
) -> io::Result<()> {
    let mut bytes = MAGIC.to_vec();
    bytes.extend(
        [FORMAT_VERSION]
            .iter()
            .chain(&header.identity.0)
            .chain([&header.frames])
            .flat_map(|word| word.to_le_bytes()),
    );
    bytes.extend(header.gauge_bytes.to_le_bytes());
    let (mut checksum, mut state) = (crc32fast::Hasher::new(), state.fuse());
    while !bytes.is_empty() {
        checksum.update(&bytes);
        out.write_all(&bytes)?;
        bytes.clear();
        state.by_ref().take(8192).for_each(|value| bytes.extend(value.to_le_bytes()));
    }
    out.write_all(&checksum.finalize().to_le_bytes())
}

/// Reads just the header, which the checksum has not yet confirmed.
pub(super) fn read_header(input: &mut impl Read) -> Result<(Header, [u8; HEADER_BYTES]), String> {
    let mut bytes = [0; HEADER_BYTES];
    input.read_exact(&mut bytes).map_err(|_| "it is damaged: it is cut short")?;
    let words: Vec<u32> =
        bytes[MAGIC.len()..].as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    if !bytes.starts_with(MAGIC) {
        return Err("it is damaged, or is not a restart file".into());
    }
    if words[0] != FORMAT_VERSION {
        return Err(format!("it is damaged, or has a format ({}) from a later wavefan", words[0]));
    }
    let identity = Identity(std::array::from_fn(|part| words[1 + part]));
    Ok((
        Header { identity, frames: words[8], gauge_bytes: u64::from(words[9]) | u64::from(words[10]) << 32 },
        bytes,
    ))
}

/// Reads the header and the state. A file of more than `most` numbers counts as damaged.
pub(super) fn read(input: &mut impl Read, most: usize) -> Result<(Header, Vec<f64>), String> {
    let (header, start) = read_header(input)?;
    let mut bytes = Vec::new();
    input.take(8 * most as u64 + 5).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(&start);
    let (numbers, stored) = bytes.as_chunks::<8>();
    checksum.update(numbers.as_flattened());
    if stored != checksum.finalize().to_le_bytes() {
        return Err("it is damaged: its checksum does not match".into());
    }
    Ok((header, numbers.iter().map(|&number| f64::from_le_bytes(number)).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::fuzz_config())]
        #[test]
        fn a_file_reads_back_whole_and_any_damage_is_refused(
            state in proptest::collection::vec(-1e9..1e9, 0..20),
            place in any::<proptest::sample::Index>(),
            flip in 1..=255_u8,
        ) {
            let header = Header { identity: Identity([1, 2, 3, 4, 5, 6, 7]), frames: 8, gauge_bytes: 9 << 40 };
            let mut bytes = Vec::new();
            write(&mut bytes, &header, state.iter().copied()).unwrap();
            prop_assert_eq!(read(&mut &bytes[..], 20), Ok((header, state)));
            let at = place.index(bytes.len());
            prop_assert!(read(&mut &bytes[..at], 20).is_err());
            prop_assert!(read(&mut &[&bytes[..], &bytes[..=at]].concat()[..], 20).is_err());
            bytes[at] ^= flip;
            prop_assert!(read(&mut &bytes[..], 20).is_err());
        }
    }
}
