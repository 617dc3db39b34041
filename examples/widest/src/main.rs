//! The launcher with one more routing scheme.

use std::process::ExitCode;

use flash_proto::Ask;
use flash_routing::{Failure, Payment, Registry, Scheme, Survey, path, search};

/// Probes a few paths that share no channel, then fills them from the widest down.
struct Widest {
    paths: usize,
}

impl Scheme for Widest {
    async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
        let (graph, from, to) = (payment.graph(), payment.sender(), payment.receiver());
        // A node knows its own balances, so it need not probe a channel of its own that is empty.
        let has_funds = |edge| payment.balance(edge).is_none_or(|balance| !balance.is_zero());
        let paths = search::disjoint(&graph, from, to, self.paths, has_funds);

        let mut survey = Survey::default();
        survey.probe(payment, &paths, Ask::Balances).await;
        // The replies may have brought newer fees.
        let graph = payment.graph();
        let width = |path: &[_]| path::most(&graph, path, survey.room(payment));
        let mut offers: Vec<_> = paths.iter().map(|path| (width(path), path)).collect();
        offers.sort();

        for (width, path) in offers.into_iter().rev() {
            let amount = width.min(payment.remaining());
            if amount >= path::least(&graph, path) {
                payment.commit(path, amount).await;
            }
        }
        if payment.remaining().is_zero() { Ok(()) } else { Err(payment.shortfall()) }
    }
}

fn main() -> ExitCode {
    let schemes =
        Registry::default().with("widest", |given| Ok(Widest { paths: given.get("paths", 6)? }));
    flash_launcher::cli::main_with(schemes)
}
