//! `flash`: the scheme of Wang, Xu, Jin and Wang (CoNEXT 2019), which routes the few large
//! payments with care and the many small ones cheaply.

mod elephant;
mod mouse;
mod table;

use std::cell::RefCell;

use flash_proto::Amount;

use crate::{Failure, Payment, Scheme, Settings};

pub(super) struct Flash {
    threshold: Amount,
    elephants: elephant::Rules,
    /// `None` if mice are routed as elephants.
    table: Option<RefCell<table::Table>>,
}

impl Flash {
    pub(super) fn new(settings: &Settings) -> Self {
        let m = settings.mice_paths;
        Self {
            threshold: settings.threshold,
            elephants: elephant::Rules { k: settings.elephant_paths, fee_lp: settings.fee_lp },
            table: (m > 0).then(|| RefCell::new(table::Table::new(m))),
        }
    }
}

impl Scheme for Flash {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        match &self.table {
            Some(table) if payment.amount() <= self.threshold => mouse::route(payment, table).await,
            _ => elephant::route(payment, self.elephants).await,
        }
    }
}
