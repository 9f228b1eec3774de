//! A file that a run appends to, and that it leaves alone once another program has saved it.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub(super) struct GrowingFile {
    file: File,
    path: PathBuf,
    length: u64,
    /// Its first bytes, where those say how the rest is laid out.
    head: Vec<u8>,
}

impl GrowingFile {
    /// Continues the file after `length` bytes, of which `head` are its header.
    pub(super) fn open(path: &Path, length: u64, head: usize) -> io::Result<Self> {
        let file = OpenOptions::new().create(true).truncate(false).read(true).write(true).open(path)?;
        let mut opened = Self { file, path: path.into(), length, head: vec![0; head] };
        opened.file.read_exact(&mut opened.head)?;
        opened.cut(length).map(|()| opened)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn length(&self) -> u64 {
        self.length
    }

    pub(super) fn cut(&mut self, length: u64) -> io::Result<()> {
        self.length = length;
        self.file.set_len(length)
    }

    /// Fails unless the file at the path is still this one, as it was left.
    pub(super) fn check(&mut self) -> io::Result<()> {
        let (own, mut head) = (self.file.metadata()?, vec![0; self.head.len()]);
        let is_there =
            self.path.metadata().is_ok_and(|found| found.len() == self.length && is_same(&found, &own));
        if is_there
            && self.file.rewind().and_then(|()| self.file.read_exact(&mut head)).is_ok()
            && head == self.head
        {
            return Ok(());
        }
        Err(io::Error::other(
            "another program has changed or removed it during the run, so it is left as it is",
        ))
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.length))?;
        self.file.write_all(bytes)?;
        self.length += bytes.len() as u64;
        Ok(())
    }

    /// Replaces bytes of the header.
    pub(super) fn amend(&mut self, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.head[at as usize..][..bytes.len()].copy_from_slice(bytes);
        self.overwrite(at, bytes)
    }

    /// Replaces bytes after the header.
    pub(super) fn overwrite(&mut self, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(at))?;
        self.file.write_all(bytes)
    }

    pub(super) fn sync(&mut self) -> io::Result<()> {
        self.check()?;
        self.file.sync_data()
    }
}

impl Write for GrowingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.check()?;
        self.append(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(unix)]
fn is_same(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
fn is_same(a: &Metadata, b: &Metadata) -> bool {
    a.created().ok() == b.created().ok()
}
