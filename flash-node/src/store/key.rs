//! The keys of format 1: one byte for the section, then big-endian numbers, so that they sort.
//!
//! Each value is the bincode of its type, which has no field names. A change to any stored type is
//! therefore a new format, and needs a migration.

use flash_proto::{ChannelId, PartId, codec, gossip::Subject};

#[derive(Debug, Clone, Copy)]
pub(super) enum Section {
    Header = 0,
    Totals = 1,
    PaymentCount = 2,
    Channel = 3,
    Hold = 4,
    OpenPayment = 5,
    News = 6,
    PaymentId = 7,
    Payment = 8,
}

impl Section {
    /// Two keys that all of the section lies between. The sections that are scanned are each
    /// followed by one whose keys are longer than a byte, so the upper bound matches nothing.
    pub(super) fn bounds(self) -> ([u8; 1], [u8; 1]) {
        ([self as u8], [self as u8 + 1])
    }
}

#[derive(Debug, Clone, Copy)]
#[doc(hidden)]
#[non_exhaustive]
pub enum Key<'a> {
    /// The format's number. Every format keeps it under this key.
    Format,
    /// The node's name and public key.
    Owner,
    /// The digest of the founding network. The first release did not write it.
    Network,
    Totals,
    PaymentCount,
    Channel(ChannelId),
    Hold(PartId),
    OpenPayment(u64),
    News(Subject),
    /// The number of the finished payment that a client gave this id.
    PaymentId(&'a str),
    Payment(u64),
}

impl Key<'_> {
    /// The key as it is stored.
    pub fn to_bytes(self) -> Vec<u8> {
        let key = |section: Section, rest: &[u8]| [&[section as u8], rest].concat();
        match self {
            Self::Format => key(Section::Header, &[]),
            Self::Owner => key(Section::Header, &[1]),
            Self::Network => key(Section::Header, &[2]),
            Self::Totals => key(Section::Totals, &[]),
            Self::PaymentCount => key(Section::PaymentCount, &[]),
            Self::Channel(id) => key(Section::Channel, &id.0.to_be_bytes()),
            Self::Hold(PartId { payment, index }) => {
                let numbers =
                    [payment.sender.0, payment.number, index.into()].map(u64::to_be_bytes);
                key(Section::Hold, numbers.as_flattened())
            }
            Self::OpenPayment(number) => key(Section::OpenPayment, &number.to_be_bytes()),
            Self::News(subject) => key(Section::News, &codec::to_bytes(&subject)),
            Self::PaymentId(id) => key(Section::PaymentId, id.as_bytes()),
            Self::Payment(number) => key(Section::Payment, &number.to_be_bytes()),
        }
    }
}
