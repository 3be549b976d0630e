use super::MAX_LINE_BYTES;

/// The specification's 8191 bytes of tags, and the line itself.
const MAX_FRAME_BYTES: usize = 8191 + MAX_LINE_BYTES;

/// A line too long to buffer. It is skipped whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a line is longer than {MAX_FRAME_BYTES} bytes")]
pub struct LineTooLong;

/// Cuts a byte stream into lines. It holds no memory between whole lines.
#[derive(Debug, Default)]
pub struct Framer {
    buffer: Vec<u8>,
    consumed: usize,
    skipping: bool,
}

impl Framer {
    /// Adds bytes from the stream.
    pub fn push(&mut self, bytes: Vec<u8>) {
        if self.buffered() == 0 {
            self.buffer = bytes;
        } else {
            self.buffer.drain(..self.consumed);
            self.buffer.extend_from_slice(&bytes);
        }
        self.consumed = 0;
    }

    /// How many bytes wait to be taken.
    pub fn buffered(&self) -> usize {
        self.buffer.len() - self.consumed
    }

    /// The next line that is not empty, without its ending. A bare CR or LF also ends one.
    pub fn next_line(&mut self) -> Option<Result<&[u8], LineTooLong>> {
        while let Some(length) = memchr::memchr2(b'\r', b'\n', &self.buffer[self.consumed..]) {
            let start = self.consumed;
            self.consumed += length + 1;
            if std::mem::take(&mut self.skipping) || length == 0 {
                continue;
            }
            if length > MAX_FRAME_BYTES {
                return Some(Err(LineTooLong));
            }
            return Some(Ok(&self.buffer[start..start + length]));
        }
        let overflows = !self.skipping && self.buffered() > MAX_FRAME_BYTES;
        self.skipping |= overflows;
        self.buffer = if self.skipping { Vec::new() } else { self.buffer[self.consumed..].into() };
        self.consumed = 0;
        overflows.then_some(Err(LineTooLong))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn feed(framer: &mut Framer, bytes: &[u8]) -> Vec<Result<String, LineTooLong>> {
        framer.push(bytes.into());
        std::iter::from_fn(|| Some(framer.next_line()?.map(|l| String::from_utf8_lossy(l).into())))
            .collect()
    }

    #[test]
    fn lines_may_arrive_in_pieces() {
        let mut framer = Framer::default();
        assert_eq!(feed(&mut framer, b"A\r\n\r\nB\nC"), [Ok("A".into()), Ok("B".into())]);
        assert_eq!(feed(&mut framer, b"D\r"), [Ok("CD".into())]);
        assert_eq!(feed(&mut framer, b"\n"), []);
        assert_eq!(framer.buffer.capacity(), 0);
    }

    #[test]
    fn an_endless_line_is_reported_once_and_never_held() {
        let mut framer = Framer::default();
        assert_eq!(feed(&mut framer, &[b'x'; 9000]), [Err(LineTooLong)]);
        assert_eq!(feed(&mut framer, &[b'x'; 9000]), []);
        assert_eq!(framer.buffered(), 0);
        assert_eq!(feed(&mut framer, b"tail\r\nPING\r\n"), [Ok("PING".into())]);
    }
}
