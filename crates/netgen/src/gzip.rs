//! Unpacks a gzipped stream, unless it grows as no real text does.

use std::io::{self, BufRead, Read};

use flate2::bufread::MultiGzDecoder;

/// Netlists and tables shrink less than fifty-fold, and the format allows a thousand.
const MOST_GROWTH: u64 = 200;
/// So little does no harm, however well it was packed.
const HARMLESS_BYTES: u64 = 8 << 20;

/// `input` itself, or what it holds if it is gzipped.
pub fn unpacked<'a>(mut input: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
    if !input.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
        return Ok(Box::new(input));
    }
    Ok(Box::new(Unpacking { decoder: MultiGzDecoder::new(input.take(u64::MAX)), given: 0 }))
}

struct Unpacking<R> {
    /// Its limit counts down the bytes that it has taken.
    decoder: MultiGzDecoder<io::Take<R>>,
    given: u64,
}

impl<R: BufRead> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.decoder.read(buffer)?;
        self.given += read as u64;
        let taken = u64::MAX - self.decoder.get_ref().limit();
        if self.given > HARMLESS_BYTES + MOST_GROWTH * taken {
            return Err(io::Error::other(format!("it unpacks to more than {MOST_GROWTH} times its size")));
        }
        Ok(read)
    }
}
