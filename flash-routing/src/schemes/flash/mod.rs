//! `flash`: the scheme of Wang, Xu, Jin and Wang (CoNEXT 2019), which routes the few large
//! payments with care and the many small ones cheaply.

mod elephant;
mod mouse;
mod table;

use std::cell::RefCell;

use flash_proto::Amount;

use crate::{Failure, Parameters, Payment, Scheme, SettingsError};

/// The most paths per receiver in the routing table for mice.
pub const MICE_PATHS_MAX: usize = 256;

pub(super) struct Flash {
    threshold: Amount,
    elephants: elephant::Options,
    /// `None` if mice are routed as elephants.
    table: Option<RefCell<table::Table>>,
}

impl Flash {
    /// Takes the paper's `k` and `m`, and `lp=on|off`.
    pub(super) fn new(given: &mut Parameters<'_>) -> Result<Self, SettingsError> {
        let mut settings = given.settings().clone();
        settings.elephant_paths = given.get("k", settings.elephant_paths)?;
        settings.mice_paths = given.get("m", settings.mice_paths)?;
        settings.check()?;
        let fee_lp = given.switch("lp", settings.fee_lp)?;
        let elephants = elephant::Options { k: settings.elephant_paths, fee_lp };
        let table = match settings.mice_paths {
            0 => None,
            m => Some(RefCell::new(table::Table::new(m))),
        };
        Ok(Self { threshold: settings.threshold, elephants, table })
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
