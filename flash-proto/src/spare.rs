//! Lists of messages that have been sent, kept for the next to be decoded. A node that relays then
//! allocates nothing.

use std::{cell::RefCell, fmt, marker::PhantomData, thread::LocalKey};

use serde::{
    Deserialize, Deserializer,
    de::{SeqAccess, Visitor},
};

use crate::{Amount, Body, ChannelId, Message, Reading};

/// How many lists of each type a thread keeps, and the most items that one may have room for.
const LISTS_MAX: usize = 32;
const ITEMS_MAX: usize = 16;

type Lists<T> = RefCell<Vec<Vec<T>>>;

thread_local! {
    static PATHS: Lists<ChannelId> = const { RefCell::new(Vec::new()) };
    static AMOUNTS: Lists<Amount> = const { RefCell::new(Vec::new()) };
    static READINGS: Lists<Reading> = const { RefCell::new(Vec::new()) };
}

pub(crate) trait Item: Sized + 'static {
    const SPARE: &'static LocalKey<Lists<Self>>;
}

impl Item for ChannelId {
    const SPARE: &'static LocalKey<Lists<Self>> = &PATHS;
}

impl Item for Amount {
    const SPARE: &'static LocalKey<Lists<Self>> = &AMOUNTS;
}

impl Item for Reading {
    const SPARE: &'static LocalKey<Lists<Self>> = &READINGS;
}

pub(crate) fn keep_lists_of(message: Message) {
    keep(message.path);
    match message.body {
        Body::Commit { amounts, readings, .. } => {
            keep(amounts);
            keep(readings);
        }
        Body::Probe { readings, .. } => keep(readings),
        Body::ProbeAck(report) | Body::CommitAck(report) => keep(report.readings),
        _ => {}
    }
}

fn keep<T: Item>(mut list: Vec<T>) {
    if !(1..=ITEMS_MAX).contains(&list.capacity()) {
        return;
    }
    list.clear();
    T::SPARE.with_borrow_mut(|spare| {
        if spare.len() < LISTS_MAX {
            spare.push(list);
        }
    });
}

/// Reads a list as serde does, but into a spare one if there is any.
pub(crate) fn list<'de, T: Item + Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    deserializer.deserialize_seq(ListVisitor(PhantomData))
}

struct ListVisitor<T>(PhantomData<T>);

impl<'de, T: Item + Deserialize<'de>> Visitor<'de> for ListVisitor<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
        if items.size_hint() == Some(0) {
            return Ok(Vec::new());
        }
        let mut list = T::SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
        while let Some(item) = items.next_element()? {
            list.push(item);
        }
        Ok(list)
    }
}
