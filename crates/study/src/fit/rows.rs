//! A table's text as rows of cells.

use std::borrow::Cow;
use std::io::{self, Read};

use csv::{ByteRecord, ReaderBuilder};
use encoding_rs::WINDOWS_1252;
use tailspice_netgen::InputError;

const LONGEST_LINE: usize = 1 << 20;

pub(super) fn unreadable(error: impl std::fmt::Display) -> InputError {
    InputError::new(format!("cannot read the table: {error}"), "save it as CSV, with one row a line")
}

/// Ends every line, the last too, with a plain line feed, and refuses an endless one.
pub(super) struct Lines<R> {
    inner: R,
    after_return: bool,
    length: usize,
}

impl<R> Lines<R> {
    pub(super) fn new(inner: R) -> Self {
        Self { inner, after_return: false, length: 0 }
    }
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const END_OF_DOS_FILE: u8 = 0x1a;
        loop {
            let (read, mut kept) = (self.inner.read(buffer)?, 0);
            if read == 0 && !buffer.is_empty() && std::mem::take(&mut self.length) > 0 {
                buffer[0] = b'\n';
                return Ok(1);
            }
            for place in 0..read {
                let byte = buffer[place];
                let ends_crlf = std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n';
                if !ends_crlf && byte != END_OF_DOS_FILE {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    self.length = if buffer[kept] == b'\n' { 0 } else { self.length + 1 };
                    kept += 1;
                }
            }
            if self.length > LONGEST_LINE {
                return Err(io::Error::other("a line is longer than 1 MiB"));
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}

/// A cell's text, in UTF-8 or else Latin-1.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Into::into)
}

/// The rows that are neither blank, nor a comment, nor a rule.
pub(super) struct Rows<R> {
    reader: csv::Reader<R>,
    record: ByteRecord,
    spaced: bool,
}

impl<R: Read> Rows<R> {
    /// A space as `delimiter` stands for any run of white space.
    pub(super) fn new(input: R, delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(input);
        Self { reader, record: ByteRecord::new(), spaced: delimiter == b' ' }
    }

    /// Moves to the next row, and gives its line.
    pub(super) fn next(&mut self) -> Result<Option<u64>, InputError> {
        while self.reader.read_byte_record(&mut self.record).map_err(unreadable)? {
            let text = self.record.as_slice().trim_ascii();
            let is_comment = text.starts_with(b"# ")
                || text.starts_with(b"*")
                || text.starts_with(b"$")
                || text.starts_with(b"```")
                || (self.spaced && self.fields().next() == Some(b"#"));
            if !is_comment && !text.iter().all(|byte| b"-= ".contains(byte)) {
                // The reader is past the row's line feed, and counts the blank lines before it.
                return Ok(Some(self.reader.position().line() - 1));
            }
        }
        Ok(None)
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &[u8]> {
        let words = self.record.iter().flat_map(|field| field.split(|&byte| self.spaced && byte == b'\t'));
        words.filter(|field| !(self.spaced && field.is_empty()))
    }

    /// Whether a quoted cell holds a line that looks like a row of `width` cells.
    pub(super) fn has_swallowed(&self, delimiter: u8, width: usize) -> bool {
        let mut inner = self.record.iter().flat_map(|cell| cell.split(|&byte| byte == b'\n').skip(1));
        self.record.as_slice().contains(&b'\n')
            && inner.any(|line| {
                line.iter().any(u8::is_ascii_digit) && line.split(|&byte| byte == delimiter).count() == width
            })
    }

    /// The cells up to the last that holds anything.
    pub(super) fn width(&self) -> usize {
        self.fields()
            .enumerate()
            .filter(|(_, field)| !field.trim_ascii().is_empty())
            .last()
            .map_or(0, |(place, _)| place + 1)
    }
}
