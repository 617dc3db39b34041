//! Buffered halves of a TCP connection, in the clear or under Noise.

pub(crate) mod noise;
mod socket;

use std::{
    future::poll_fn,
    io,
    task::{Context, Poll, ready},
};

use tokio::{
    io::AsyncReadExt,
    net::{
        TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
};

use noise::{Opener, Sealer, Session};
pub(crate) use socket::{connect, tune};

/// The room that a read starts with. A buffer grows only while reads fill it.
const READ_BYTES_MIN: usize = 2 << 10;
const READ_BYTES_MAX: usize = 64 << 10;

/// An error for which the far end's bytes are to blame.
pub(crate) fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

/// Splits a connection, which is encrypted from here on if there is a session.
pub(crate) fn split(stream: TcpStream, session: Option<Session>) -> (Inbox, Outbox) {
    let (reader, writer) = stream.into_split();
    let (opener, sealer) = session.map(Session::split).unzip();
    let inbox = Inbox {
        reader,
        opener,
        sealed: Vec::new(),
        plain: Vec::new(),
        used: 0,
        read_bytes: READ_BYTES_MIN,
    };
    let outbox = Outbox { writer, sealer, plain: Vec::new(), ready: Vec::new(), sent: 0 };
    (inbox, outbox)
}

/// The reading half. It holds at most one read beyond what its user leaves unconsumed.
pub(crate) struct Inbox {
    reader: OwnedReadHalf,
    opener: Option<Opener>,
    /// Under Noise, the start of a record whose end has not arrived.
    sealed: Vec<u8>,
    /// What has arrived, decrypted. The first `used` bytes are consumed.
    plain: Vec<u8>,
    used: usize,
    /// The room that the next read gets.
    read_bytes: usize,
}

impl Inbox {
    /// What has arrived and is not consumed.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.plain[self.used..]
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.used += count;
    }

    /// Whether the last read was a large one, so that the reader should let other tasks run.
    pub(crate) fn is_flooded(&self) -> bool {
        self.plain.len() >= READ_BYTES_MAX / 4
    }

    /// Reads once. The end of the stream is an error. Safe to cancel.
    pub(crate) async fn fill(&mut self) -> io::Result<()> {
        self.plain.drain(..self.used);
        self.used = 0;
        let buffer = if self.opener.is_some() { &mut self.sealed } else { &mut self.plain };
        buffer.reserve(self.read_bytes);
        let count = self.reader.read_buf(buffer).await?;
        if count == 0 {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the connection was closed"));
        }
        if count >= self.read_bytes {
            self.read_bytes = (self.read_bytes * 2).min(READ_BYTES_MAX);
        }
        match &mut self.opener {
            Some(opener) => opener.open(&mut self.sealed, &mut self.plain),
            None => Ok(()),
        }
    }

    /// Reads and drops all that comes, until the far end closes. Closing a socket with input
    /// unread resets the connection, which can destroy the last answer on its way.
    pub(crate) async fn discard(&mut self) {
        let mut buffer = vec![0; READ_BYTES_MAX / 4];
        while self.reader.read(&mut buffer).await.is_ok_and(|count| count > 0) {}
    }

    /// Waits for a whole line of at most `bytes_max`, and returns it without its newline. The
    /// last line of the stream needs none.
    pub(crate) async fn line(&mut self, bytes_max: usize) -> io::Result<&[u8]> {
        // The length of the line so far, which need not be searched again after a read.
        let mut length = 0;
        loop {
            let newline = self.bytes()[length..].iter().position(|&byte| byte == b'\n');
            length = match newline {
                Some(offset) => length + offset,
                None => self.bytes().len(),
            };
            if length > bytes_max {
                return Err(invalid(format!("a line is longer than {bytes_max} bytes")));
            }
            if newline.is_some() {
                let with_newline = self.take(length + 1);
                return Ok(&with_newline[..length]);
            }
            match self.fill().await {
                Ok(()) => {}
                Err(end) if end.kind() == io::ErrorKind::UnexpectedEof && length > 0 => {
                    return Ok(self.take(length));
                }
                Err(cause) => return Err(cause),
            }
        }
    }

    /// Consumes `count` bytes, and returns them.
    fn take(&mut self, count: usize) -> &[u8] {
        let start = self.used;
        self.consume(count);
        &self.plain[start..self.used]
    }
}

/// The writing half. All that is queued between two flushes goes out in one write.
pub(crate) struct Outbox {
    writer: OwnedWriteHalf,
    sealer: Option<Sealer>,
    /// What has been queued since `ready` was last filled.
    plain: Vec<u8>,
    /// Bytes as they go on the wire. The system has taken the first `sent`.
    ready: Vec<u8>,
    sent: usize,
}

impl Outbox {
    /// Where to append what the next flush sends.
    pub(crate) fn queue(&mut self) -> &mut Vec<u8> {
        &mut self.plain
    }

    /// How many bytes the system has not taken yet.
    pub(crate) fn backlog(&self) -> usize {
        self.plain.len() + self.ready.len() - self.sent
    }

    /// Whether the connection has ended, or its far end has stopped acknowledging.
    pub(crate) fn is_dead(&self) -> bool {
        socket::is_dead(self.writer.as_ref())
    }

    /// Ends the stream after what has been flushed, and says whether the socket can be dropped.
    /// Until then the system has data to deliver, which it would give up on for a slow reader.
    pub(crate) fn shut_down(&self) -> bool {
        let _ = socket2::SockRef::from(self.writer.as_ref()).shutdown(std::net::Shutdown::Write);
        // Only Linux tells when the system is done, so elsewhere there is nothing to wait for.
        !cfg!(target_os = "linux") || self.is_dead()
    }

    /// Writes all that is queued. If the socket fills up first, the task wakes when it has room.
    pub(crate) fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        loop {
            while self.sent < self.ready.len() {
                match self.writer.try_write(&self.ready[self.sent..]) {
                    Ok(0) => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                    Ok(count) => self.sent += count,
                    Err(full) if full.kind() == io::ErrorKind::WouldBlock => {
                        ready!(self.writer.as_ref().poll_write_ready(cx))?;
                    }
                    Err(cause) => return Poll::Ready(Err(cause)),
                }
            }
            // All of `ready` has gone out, so it is refilled from the queue.
            self.ready.clear();
            self.sent = 0;
            if self.plain.is_empty() {
                return Poll::Ready(Ok(()));
            }
            match &mut self.sealer {
                Some(sealer) => {
                    sealer.seal(&self.plain, &mut self.ready)?;
                    self.plain.clear();
                }
                None => std::mem::swap(&mut self.plain, &mut self.ready),
            }
        }
    }

    pub(crate) async fn flush(&mut self) -> io::Result<()> {
        poll_fn(|cx| self.poll_flush(cx)).await
    }
}
