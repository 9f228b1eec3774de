//! The restart file. Its layout is in docs/formats.md.

use super::Mark;
use super::shared::{self, Task};
use crate::case::Identity;
use crate::memory;
use crate::stepping::AnySimulation;
use crc32fast::Hasher;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use wavefan_core::internal::{UNSTARTED_MESH, checkpoint_progress};
use wavefan_core::{Counters, Mesh};

const MAGIC: &[u8; 16] = b"wavefan restart\n";
const FORMAT_VERSION: u32 = 3;
/// Room for the cells of the largest grid, and for what a run has beside them.
const MOST_BYTES: u64 = 128 * Mesh::MAX_CELLS as u64;

/// What a restart file says of its run and of the other files at its time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Header {
    pub identity: Identity,
    pub frames: Mark,
    /// Those of the gauges and of the fronts.
    pub logs: [Mark; 2],
    /// Format 1 has none, and no checksums in its marks.
    pub seal: Option<Seal>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Seal {
    /// The checksum of `final.csv`, once there is one. On a mesh, that of `solution.xdmf` if the run is closed.
    pub last: Option<u32>,
    /// Whether the run ended in order, so that its files hold nothing beyond their marks.
    pub is_closed: bool,
    /// What [`Past`](crate::case::Past) needs, and what it gave.
    pub span: f64,
    pub past: [u32; 2],
}

/// The numbers of a checkpoint, or only the first of them.
#[derive(Default)]
pub(super) struct State {
    pub numbers: Vec<f64>,
    /// Where they start in the file, and how many there are.
    pub at: u64,
    pub count: u64,
}

/// To a file, which has this `path`.
pub(super) fn write(
    (out, path): (&mut (impl Write + Seek), &Path),
    header: &Header,
    simulation: &AnySimulation,
) -> io::Result<()> {
    let checksum = match simulation.shared() {
        _ if simulation.line().is_none() && simulation.counters().steps == 0 => {
            write_parts(out, header, |take| take(&UNSTARTED_MESH))?
        }
        None => write_parts(out, header, |take| simulation.checkpoint(take))?,
        Some(mesh) => {
            let mut checksum = write_parts(out, header, |take| take(&shared::head(mesh)))?;
            let at = out.stream_position()?;
            out.flush()?;
            checksum.combine(&shared::write(mesh, (Task::Averages, &[]), Some((path, at)))?);
            out.seek(SeekFrom::Start(at + 8 * (mesh.quantities() * mesh.mesh().cells()) as u64))?;
            checksum
        }
    };
    out.write_all(&checksum.finalize().to_le_bytes())
}

type Take<'a> = &'a mut dyn FnMut(&[f64]) -> io::Result<()>;

/// Gives the checksum of what it has written.
fn write_parts(
    out: &mut impl Write,
    header: &Header,
    state: impl FnOnce(Take) -> io::Result<()>,
) -> io::Result<Hasher> {
    let (Header { identity, frames, logs: [gauges, fronts], .. }, seal) =
        (header, header.seal.unwrap_or_default());
    let halves = |whole: u64| [whole as u32, (whole >> 32) as u32];
    let flags = u32::from(seal.is_closed) | u32::from(seal.last.is_some()) << 1;
    let words = [
        &[FORMAT_VERSION][..],
        &identity.0,
        &[frames.length as u32],
        &halves(gauges.length),
        &[frames.checksum, gauges.checksum, seal.last.unwrap_or(0), flags],
        &halves(seal.span.to_bits()),
        &seal.past,
        &halves(fronts.length),
        &[fronts.checksum],
    ];
    let mut checksum = Hasher::new();
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        out.write_all(bytes)
    };
    put(MAGIC)?;
    words.concat().iter().try_for_each(|word| put(&word.to_le_bytes()))?;
    state(&mut |part| super::in_blocks([part], f64::to_le_bytes, &mut put))?;
    Ok(checksum)
}

/// A restart file whose header has been read, but not yet confirmed by the checksum.
pub(super) struct Reader<R> {
    pub header: Header,
    /// The time reached.
    pub time: f64,
    pub counters: Counters,
    pub is_mesh: bool,
    /// The first numbers of the state.
    start: [f64; 8],
    input: R,
    checksum: Hasher,
    length: u64,
}

impl Reader<std::fs::File> {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = super::open_regular(path)?;
        let length = file.metadata()?.len();
        Self::new(file, length)
    }
}

impl<R: Read> Reader<R> {
    fn new(mut input: R, length: u64) -> io::Result<Self> {
        let mut checksum = Hasher::new();
        let mut words = |count: usize| {
            let mut words = vec![[0; 4]; count];
            input.read_exact(words.as_flattened_mut()).map_err(|_| damaged("it is cut short"))?;
            checksum.update(words.as_flattened());
            io::Result::Ok(words.into_iter().map(u32::from_le_bytes).collect::<Vec<_>>())
        };
        if words(4)?.iter().flat_map(|word| word.to_le_bytes()).ne(*MAGIC) {
            return Err(io::Error::other("it is damaged, or is not a restart file"));
        }
        let (first, whole) = (words(11)?, |halves: &[u32]| u64::from(halves[0]) | u64::from(halves[1]) << 32);
        let mut header = Header {
            identity: Identity(std::array::from_fn(|part| first[1 + part])),
            frames: Mark { length: first[8].into(), checksum: 0 },
            logs: [Mark { length: whole(&first[9..]), checksum: 0 }, Mark::default()],
            seal: None,
        };
        match first[0] {
            1 => {}
            2..=FORMAT_VERSION => {
                let rest = words(8)?;
                (header.frames.checksum, header.logs[0].checksum) = (rest[0], rest[1]);
                header.seal = Some(Seal {
                    last: (rest[3] & 2 != 0).then_some(rest[2]),
                    is_closed: rest[3] & 1 != 0,
                    span: f64::from_bits(whole(&rest[4..])),
                    past: [rest[6], rest[7]],
                });
            }
            other => {
                return Err(io::Error::other(format!(
                    "it is damaged, or has a format ({other}) from a later wavefan"
                )));
            }
        }
        if first[0] >= 3 {
            let rest = words(3)?;
            header.logs[1] = Mark { length: whole(&rest), checksum: rest[2] };
        }
        let state = words(16)?;
        let start: [f64; 8] = std::array::from_fn(|index| f64::from_bits(whole(&state[2 * index..])));
        let (time, counters, is_mesh) =
            checkpoint_progress(&start, 0).ok_or_else(|| damaged("its state is unfit"))?;
        Ok(Self { header, time, counters, is_mesh, start, input, checksum, length })
    }

    /// The counters with those of any fronts, which lie further on, for a system of so many `quantities`.
    pub(super) fn all_counters(self, quantities: usize) -> Option<Counters> {
        let mut bytes = Vec::new();
        self.input.take(1 << 16).read_to_end(&mut bytes).ok()?;
        let further = bytes.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number));
        Some(checkpoint_progress(&self.start.into_iter().chain(further).collect::<Vec<_>>(), quantities)?.1)
    }

    /// Confirms the whole file. It reads the state too if that `is_wanted`.
    pub(super) fn state(mut self, is_wanted: bool) -> io::Result<State> {
        let bytes = if is_wanted { self.length } else { 0 };
        if bytes > MOST_BYTES {
            return Err(io::Error::other("it is damaged, or is too long for one process"));
        }
        memory::require(bytes, "reading it")
            .map_err(|lack| io::Error::new(io::ErrorKind::OutOfMemory, lack))?;
        let (mut state, mut block) =
            (State { numbers: Vec::with_capacity(bytes as usize / 8), at: 0, count: 8 }, Vec::new());
        state.numbers.extend(self.start);
        loop {
            block.clear();
            self.input.by_ref().take(1 << 16).read_to_end(&mut block)?;
            let (numbers, rest) = block.as_chunks::<8>();
            self.checksum.update(numbers.as_flattened());
            state.count += numbers.len() as u64;
            if is_wanted {
                state.numbers.extend(numbers.iter().map(|&number| f64::from_le_bytes(number)));
            }
            if block.len() < 1 << 16 {
                state.at = self.length.saturating_sub(8 * state.count + rest.len() as u64);
                let is_whole = rest == self.checksum.finalize().to_le_bytes();
                return is_whole.then_some(state).ok_or_else(|| damaged("its checksum does not match"));
            }
        }
    }
}

fn damaged(sign: &str) -> io::Error {
    io::Error::other(format!("it is damaged: {sign}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn read(bytes: &[u8]) -> Option<(Header, Vec<f64>)> {
        let reader = Reader::new(bytes, bytes.len() as u64).ok()?;
        Some((reader.header, reader.state(true).ok()?.numbers))
    }

    proptest! {
        #![proptest_config(crate::fuzz_config())]
        #[test]
        fn a_file_reads_back_whole_and_any_damage_is_refused(
            head in proptest::array::uniform8(0.0..1e9),
            rest in proptest::collection::vec(-1e9..1e9, 0..20),
            place in any::<proptest::sample::Index>(),
            flip in 1..=255_u8,
            (last, is_closed) in any::<(Option<u32>, bool)>(),
        ) {
            let header = Header {
                identity: Identity([1, 2, 3, 4, 5, 6, 7]),
                frames: Mark { length: 8, checksum: 10 },
                logs: [Mark { length: 9 << 40, checksum: 11 }, Mark { length: 5 << 36, checksum: 14 }],
                seal: Some(Seal { last, is_closed, span: 0.1, past: [12, 13] }),
            };
            let (state, mut bytes) = ([&head[..], &rest].concat(), Vec::new());
            let checksum = write_parts(&mut bytes, &header, |take| state.chunks(8).try_for_each(take)).unwrap();
            bytes.extend(checksum.finalize().to_le_bytes());
            prop_assert_eq!(read(&bytes), Some((header, state)));
            let at = place.index(bytes.len());
            prop_assert!(read(&bytes[..at]).is_none());
            prop_assert!(read(&[&bytes[..], &bytes[..=at]].concat()).is_none());
            bytes[at] ^= flip;
            prop_assert!(read(&bytes).is_none());
        }
    }
}
