//! What Python can see of a payment at one moment.
//!
//! The node owns the Rust payment, and Python may keep its objects for as long as it likes. So
//! Python gets a copy, which is replaced after each `await` and `dispatch`, and taken away when
//! `route` ends.

use std::{
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicIsize, AtomicU64, Ordering},
    },
    time::Duration,
};

use flash_proto::Amount;
use flash_routing::{self as routing, NodeIx};
use pyo3::{exceptions::PyRuntimeError, prelude::*};

use crate::{graph::Graph, view::View};

/// A copy of what the Rust payment shows.
pub(crate) struct Snapshot {
    pub(crate) view: View,
    pub(crate) receiver: NodeIx,
    pub(crate) amount: Amount,
    pub(crate) held: Amount,
    pub(crate) remaining: Amount,
    pub(crate) in_flight: Amount,
    pub(crate) unsent: Amount,
    pub(crate) elapsed: Duration,
    pub(crate) number: u64,
    pub(crate) max_fee: Option<Amount>,
    pub(crate) max_parts: Option<usize>,
    pub(crate) fee_left: Option<Amount>,
    pub(crate) parts_left: Option<usize>,
}

impl Snapshot {
    pub(crate) fn graph(&self) -> &Graph {
        self.view.graph.get()
    }
}

/// Tells one call of `route` from every other in this process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct PaymentKey(u64);

/// What a Python payment shares with the rounds that it has made.
pub(crate) struct SharedPayment {
    pub(crate) key: PaymentKey,
    /// `None` once `route` has ended.
    snapshot: Mutex<Option<Arc<Snapshot>>>,
    unawaited_rounds: AtomicIsize,
}

impl SharedPayment {
    pub(crate) fn new() -> Self {
        static NEXT_KEY: AtomicU64 = AtomicU64::new(0);
        Self {
            key: PaymentKey(NEXT_KEY.fetch_add(1, Ordering::Relaxed)),
            snapshot: Mutex::new(None),
            unawaited_rounds: AtomicIsize::new(0),
        }
    }

    pub(crate) fn update(&self, payment: &routing::Payment, view: View) {
        let snapshot = Snapshot {
            view,
            receiver: payment.receiver(),
            amount: payment.amount(),
            held: payment.held(),
            remaining: payment.remaining(),
            in_flight: payment.in_flight(),
            unsent: payment.unsent(),
            elapsed: payment.elapsed(),
            number: payment.number(),
            max_fee: payment.max_fee(),
            max_parts: payment.max_parts(),
            fee_left: payment.fee_left(),
            parts_left: payment.max_parts().map(|_| payment.parts_left()),
        };
        self.set(Some(Arc::new(snapshot)));
    }

    /// From now on, any use of the payment or of its rounds raises an exception.
    pub(crate) fn end(&self) {
        self.set(None);
    }

    fn set(&self, snapshot: Option<Arc<Snapshot>>) {
        *self.snapshot.lock().unwrap_or_else(PoisonError::into_inner) = snapshot;
    }

    pub(crate) fn snapshot(&self) -> PyResult<Arc<Snapshot>> {
        let snapshot = self.snapshot.lock().unwrap_or_else(PoisonError::into_inner).clone();
        snapshot.ok_or_else(|| {
            PyRuntimeError::new_err(
                "this payment has ended: use a Payment only until its `route` returns",
            )
        })
    }

    pub(crate) fn unawaited_rounds(&self) -> isize {
        self.unawaited_rounds.load(Ordering::Relaxed)
    }

    /// Counts a round that was made (1) or awaited (-1). It fails if the payment has ended.
    pub(crate) fn count_unawaited(&self, change: isize) -> PyResult<()> {
        self.snapshot()?;
        self.unawaited_rounds.fetch_add(change, Ordering::Relaxed);
        Ok(())
    }
}
