//! Events in order of time. Those of one instant keep the order in which they were added.

use std::{cmp::Reverse, collections::BinaryHeap, time::Duration};

pub(super) struct Queue<T> {
    /// Each event's time, its turn, and its slot. Events are large, so the heap does not move them.
    order: BinaryHeap<Reverse<(Duration, u64, usize)>>,
    slots: Vec<Option<T>>,
    vacant: Vec<usize>,
    added: u64,
}

impl<T> Queue<T> {
    pub(super) fn new() -> Self {
        Self { order: BinaryHeap::new(), slots: Vec::new(), vacant: Vec::new(), added: 0 }
    }

    pub(super) fn push(&mut self, time: Duration, event: T) {
        let slot = match self.vacant.pop() {
            Some(slot) => slot,
            None => {
                self.slots.push(None);
                self.slots.len() - 1
            }
        };
        self.slots[slot] = Some(event);
        self.added += 1;
        self.order.push(Reverse((time, self.added, slot)));
    }

    pub(super) fn peek(&self) -> Option<(Duration, &T)> {
        let &Reverse((time, _, slot)) = self.order.peek()?;
        Some((time, self.slots[slot].as_ref()?))
    }

    pub(super) fn pop(&mut self) -> Option<(Duration, T)> {
        let Reverse((time, _, slot)) = self.order.pop()?;
        self.vacant.push(slot);
        Some((time, self.slots[slot].take()?))
    }
}
