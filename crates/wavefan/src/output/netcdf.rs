//! The header of a NetCDF-3 file (CDF-1, CDF-2 or CDF-5), as any program may have written it.

use std::io::{self, Read};

const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
const CHAR: u32 = 2;
const INT: u32 = 4;
pub(super) const DOUBLE: u32 = 6;
/// Where the number of records stands.
pub(super) const COUNT_OFFSET: u64 = 4;
/// The most that a variable, or one record of it, may take in CDF-2.
const MOST_CDF2_BYTES: u64 = (1 << 32) - 4;

/// The bytes of one value.
fn size_of(kind: u32) -> Option<u64> {
    [1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8].get((kind as usize).checked_sub(1)?).copied()
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Attribute {
    pub name: String,
    kind: u32,
    bytes: Vec<u8>,
}

impl Attribute {
    pub(super) fn text(name: &str, text: &str) -> Self {
        Self { name: name.into(), kind: CHAR, bytes: text.into() }
    }

    pub(super) fn integer(name: &str, value: u32) -> Self {
        Self { name: name.into(), kind: INT, bytes: value.to_be_bytes().into() }
    }

    pub(super) fn double(name: &str, value: f64) -> Self {
        Self { name: name.into(), kind: DOUBLE, bytes: value.to_be_bytes().into() }
    }
}

pub(super) fn text_of<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a str> {
    let found = attributes.iter().find(|attribute| attribute.name == name && attribute.kind == CHAR)?;
    Some(str::from_utf8(&found.bytes).ok()?.trim_end_matches('\0'))
}

pub(super) fn integer_of(attributes: &[Attribute], name: &str) -> Option<u32> {
    let found = attributes.iter().find(|attribute| attribute.name == name && attribute.kind == INT)?;
    Some(u32::from_be_bytes(*found.bytes.first_chunk()?))
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Variable {
    pub name: String,
    pub dimensions: Vec<u32>,
    pub attributes: Vec<Attribute>,
    pub kind: u32,
    /// Where its values start, or those of its first record.
    pub start: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Header {
    /// Whether it is in CDF-5, whose counts have 64 bits.
    pub is_cdf5: bool,
    pub records: u32,
    /// Each name and length. That of the records has the length 0.
    pub dimensions: Vec<(String, u32)>,
    pub attributes: Vec<Attribute>,
    pub variables: Vec<Variable>,
}

impl Header {
    pub(super) fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    pub(super) fn has_records(&self, variable: &Variable) -> bool {
        variable.dimensions.first().is_some_and(|&first| self.dimensions[first as usize].1 == 0)
    }

    /// The room that a variable takes, or one record of it.
    pub(super) fn bytes_of(&self, variable: &Variable) -> u64 {
        let lengths =
            variable.dimensions.iter().map(|&index| u64::from(self.dimensions[index as usize].1.max(1)));
        lengths.fold(size_of(variable.kind).unwrap_or(0), u64::saturating_mul).saturating_add(3) & !3
    }

    fn total_bytes(&self, of_records: bool) -> u64 {
        let chosen = self.variables.iter().filter(|variable| self.has_records(variable) == of_records);
        chosen.map(|variable| self.bytes_of(variable)).fold(0, u64::saturating_add)
    }

    pub(super) fn record_bytes(&self) -> u64 {
        self.total_bytes(true)
    }

    /// Takes CDF-5 if a variable needs it, and only then, since SciPy cannot read it.
    pub(super) fn choose_format(&mut self) {
        self.is_cdf5 |= self.variables.iter().any(|variable| self.bytes_of(variable) > MOST_CDF2_BYTES);
    }

    /// The length of a file that [`Self::lay_out`] has arranged.
    pub(super) fn file_bytes(&self) -> u64 {
        self.encode().len() as u64 + self.total_bytes(false) + u64::from(self.records) * self.record_bytes()
    }

    /// Places the variables after the header without gaps, those with records last.
    pub(super) fn lay_out(&mut self) {
        let mut start = self.encode().len() as u64;
        for of_records in [false, true] {
            for index in 0..self.variables.len() {
                if self.has_records(&self.variables[index]) == of_records {
                    self.variables[index].start = start;
                    start += self.bytes_of(&self.variables[index]);
                }
            }
        }
    }

    /// With 64-bit offsets.
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = Encoder {
            bytes: vec![b'C', b'D', b'F', if self.is_cdf5 { 5 } else { 2 }],
            is_cdf5: self.is_cdf5,
        };
        out.count(self.records.into());
        out.list(DIMENSIONS, &self.dimensions, |out, (name, length)| {
            out.values(name.as_bytes(), CHAR);
            out.count((*length).into());
        });
        out.attributes(&self.attributes);
        out.list(VARIABLES, &self.variables, |out, variable| {
            out.values(variable.name.as_bytes(), CHAR);
            out.count(variable.dimensions.len() as u64);
            variable.dimensions.iter().for_each(|&index| out.count(index.into()));
            out.attributes(&variable.attributes);
            out.word(variable.kind);
            out.count(self.bytes_of(variable));
            out.bytes.extend(variable.start.to_be_bytes());
        });
        out.bytes
    }

    pub(super) fn read(input: impl Read) -> io::Result<Self> {
        let mut input = Decoder { input, is_cdf5: false };
        let version = match input.word()?.to_be_bytes() {
            [b'C', b'D', b'F', version @ (1 | 2 | 5)] => version,
            [0x89, b'H', b'D', b'F'] => {
                return Err(io::Error::other(
                    "another program has saved it in a later NetCDF format; `nccopy -k nc6` turns it back",
                ));
            }
            _ => return Err(io::Error::other("it is damaged, or is not a NetCDF file")),
        };
        input.is_cdf5 = version == 5;
        let records = input.count()?;
        let dimensions = input.list(DIMENSIONS, |input| Ok((input.name()?, input.count()?)))?;
        let attributes = input.attributes()?;
        let variables = input.list(VARIABLES, |input| {
            let name = input.name()?;
            let indices =
                (0..input.count()?.min(1024)).map(|_| input.count()).collect::<io::Result<Vec<_>>>()?;
            let (attributes, kind) = (input.attributes()?, input.kind()?);
            let (_size, start) = (input.number(version == 5)?, input.number(version > 1)?);
            let is_sound = indices.iter().all(|&index| (index as usize) < dimensions.len());
            is_sound
                .then_some(Variable { name, dimensions: indices, attributes, kind, start })
                .ok_or_else(damaged)
        })?;
        Ok(Self { is_cdf5: input.is_cdf5, records, dimensions, attributes, variables })
    }
}

/// A count as a header holds it.
pub(super) fn count_bytes(count: u64, is_cdf5: bool) -> Vec<u8> {
    if is_cdf5 {
        count.to_be_bytes().into()
    } else {
        count.try_into().unwrap_or(u32::MAX).to_be_bytes().into()
    }
}

struct Encoder {
    bytes: Vec<u8>,
    is_cdf5: bool,
}

impl Encoder {
    fn word(&mut self, word: u32) {
        self.bytes.extend(word.to_be_bytes());
    }

    fn count(&mut self, count: u64) {
        self.bytes.extend(count_bytes(count, self.is_cdf5));
    }

    fn values(&mut self, bytes: &[u8], kind: u32) {
        self.count(bytes.len() as u64 / size_of(kind).unwrap_or(1));
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
    }

    fn list<T>(&mut self, tag: u32, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.word(if items.is_empty() { 0 } else { tag });
        self.count(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }

    fn attributes(&mut self, attributes: &[Attribute]) {
        self.list(ATTRIBUTES, attributes, |out, attribute| {
            out.values(attribute.name.as_bytes(), CHAR);
            out.word(attribute.kind);
            out.values(&attribute.bytes, attribute.kind);
        });
    }
}

fn damaged() -> io::Error {
    io::Error::other("its header is damaged or cut short")
}

/// Trusts no length: it holds only as much as it has read.
struct Decoder<R> {
    input: R,
    is_cdf5: bool,
}

impl<R: Read> Decoder<R> {
    const MOST_BYTES: u64 = 64 << 20;
    const MOST_ITEMS: u32 = 8192;

    fn word(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.input.read_exact(&mut bytes).map_err(|_| damaged())?;
        Ok(u32::from_be_bytes(bytes))
    }

    fn number(&mut self, is_long: bool) -> io::Result<u64> {
        let high = if is_long { self.word()? } else { 0 };
        Ok(u64::from(high) << 32 | u64::from(self.word()?))
    }

    fn count(&mut self) -> io::Result<u32> {
        self.number(self.is_cdf5)?.try_into().map_err(|_| damaged())
    }

    /// The types after the double are those that CDF-5 adds.
    fn kind(&mut self) -> io::Result<u32> {
        let kind = self.word()?;
        size_of(kind).filter(|_| self.is_cdf5 || kind <= DOUBLE).map(|_| kind).ok_or_else(damaged)
    }

    fn values(&mut self, kind: u32) -> io::Result<Vec<u8>> {
        let (length, mut bytes) = (u64::from(self.count()?) * size_of(kind).ok_or_else(damaged)?, Vec::new());
        let padded = length.next_multiple_of(4);
        if padded > Self::MOST_BYTES
            || self.input.by_ref().take(padded).read_to_end(&mut bytes)? as u64 != padded
        {
            return Err(damaged());
        }
        bytes.truncate(length as usize);
        Ok(bytes)
    }

    fn name(&mut self) -> io::Result<String> {
        String::from_utf8(self.values(CHAR)?).map_err(|_| damaged())
    }

    fn list<T>(&mut self, tag: u32, read: impl Fn(&mut Self) -> io::Result<T>) -> io::Result<Vec<T>> {
        match (self.word()?, self.count()?) {
            (0, 0) => Ok(Vec::new()),
            (found, count) if found == tag && count <= Self::MOST_ITEMS => {
                (0..count).map(|_| read(self)).collect()
            }
            _ => Err(damaged()),
        }
    }

    fn attributes(&mut self) -> io::Result<Vec<Attribute>> {
        self.list(ATTRIBUTES, |input| {
            let (name, kind) = (input.name()?, input.kind()?);
            Ok(Attribute { name, kind, bytes: input.values(kind)? })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_variable_of_4_gib_takes_cdf5() {
        for (rows, version) in [((1 << 14) - 1, 2), (1 << 14, 5), (1 << 16, 5)] {
            let variable = |name: &str| Variable {
                name: name.into(),
                dimensions: vec![0, 1, 2],
                attributes: vec![Attribute::double("_FillValue", f64::NAN)],
                kind: DOUBLE,
                start: 0,
            };
            let mut header = Header {
                is_cdf5: false,
                records: 3,
                dimensions: vec![("time".into(), 0), ("y".into(), rows), ("x".into(), 1 << 15)],
                attributes: vec![Attribute::text("title", "large")],
                variables: vec![variable("rho"), variable("p")],
            };
            header.choose_format();
            header.lay_out();
            let bytes = header.encode();
            assert_eq!(bytes[3], version);
            assert_eq!(header.variables[1].start, bytes.len() as u64 + (u64::from(rows) << 18));
            assert_eq!(Header::read(&bytes[..]).unwrap(), header);
        }
    }
}
