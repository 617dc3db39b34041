//! Reads xz data. The crate's own reader stops in silence after the first of several joined streams.

use std::io::{self, BufRead, BufReader, Read};

use xz4rust::XzError;

/// What `xz -9` uses. A file's header could ask for gigabytes.
const DICTIONARY_BYTES_MAX: usize = 64 << 20;

pub(super) struct XzDecoder<R> {
    input: BufReader<R>,
    decoder: Box<xz4rust::XzDecoder<'static>>,
    is_between_streams: bool,
}

impl<R: Read> XzDecoder<R> {
    pub(super) fn new(input: R) -> Self {
        let decoder = xz4rust::XzDecoder::in_heap_with_alloc_dict_size(0, DICTIONARY_BYTES_MAX);
        Self { input: BufReader::new(input), decoder, is_between_streams: false }
    }
}

impl<R: Read> Read for XzDecoder<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() {
            let input = self.input.fill_buf()?;
            match (self.is_between_streams, input.first()) {
                (true, None) => break,
                // Zeros may pad a stream.
                (true, Some(0)) => self.input.consume(1),
                (true, Some(_)) => {
                    self.decoder.reset();
                    self.is_between_streams = false;
                }
                (false, _) => {
                    let step = self.decoder.decode(input, output).map_err(explain)?;
                    self.input.consume(step.input_consumed());
                    self.is_between_streams = step.is_end_of_stream();
                    if step.output_produced() > 0 {
                        return Ok(step.output_produced());
                    }
                }
            }
        }
        Ok(0)
    }
}

fn explain(error: XzError) -> io::Error {
    io::Error::other(match error {
        XzError::NeedsLargerInputBuffer => "it is cut short".into(),
        XzError::DictionaryTooLarge(_) => {
            format!("its dictionary is above the limit of {} MiB", DICTIONARY_BYTES_MAX >> 20)
        }
        other => format!("it is damaged, or needs `xz -d` for an unusual option ({other})"),
    })
}
