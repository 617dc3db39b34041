//! Files as people save them: from bytes to text, rows and numbers.
//!
//! - **Encoding:** UTF-8, UTF-16, or a legacy code page, which is guessed unless it is named.
//! - **Tables:** commas, semicolons, tabs, bars or spaces between cells. Blank rows, a title and `# `
//!   comments are skipped, and a header may have any case and order. Unknown columns get a note.
//! - **Units:** a column name may end in `sat`, `msat` or `btc`, or in `s`, `ms`, `us` or `ns`.
//! - **Numbers:** the file's other numbers decide what `1,500` and `1.500` mean. Failing that, `1.500`
//!   is one and a half unless semicolons separate the cells, a quoted `"1,500"` between commas is
//!   fifteen hundred, and any other case asks for the decimal mark.

pub(crate) mod binary;
pub mod cell;
pub(crate) mod column;
pub(crate) mod decode;
pub(crate) mod head;
pub(crate) mod layout;
pub(crate) mod number;
pub(crate) mod split;
pub(crate) mod table;
pub(crate) mod unpack;
pub(crate) mod value;
mod xz;

pub use column::Column;
pub use decode::Encoding;
pub use number::DecimalMark;
pub use table::{Row, Table};

/// Settles what a file leaves open. By default each is worked out from the content.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextOptions {
    /// The encoding of a file that has no byte-order mark and is not UTF-8.
    pub encoding: Option<Encoding>,
    /// Whether `1,500` is one and a half or fifteen hundred.
    pub decimal_mark: Option<DecimalMark>,
    /// A balance, a base fee or a payment that is finer than these rules allow is an error.
    pub rules: flash_proto::Rules,
}
