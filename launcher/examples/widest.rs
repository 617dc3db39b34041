//! A routing scheme of your own, run in the simulator beside two built-in ones.
//!
//!     cargo run --release --example widest

use flash_launcher::{
    Experiment,
    results::Figures,
    sim::{self, Simulation},
};
use flash_proto::Ask;
use flash_routing::{Failure, Payment, Router, Scheme, Survey, path, search};
use flash_topologies::{Amounts, Generator};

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

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let seed = 1;
    let topology = Generator::new(50).generate(seed)?;
    let workload = Amounts::Ripple.draw(&topology, 2000, seed)?;
    let mut experiment = Experiment::new(topology, workload, seed);

    for name in ["widest", "spider", "shortest-path"] {
        experiment.routing.scheme = name.into();
        let outcome = match name {
            "widest" => {
                Simulation::new(&experiment).scheme(|| Router::new(Widest { paths: 6 })).run()?
            }
            _ => sim::run(&experiment)?,
        };
        assert!(outcome.audit.ok, "{:?}", outcome.audit.problems);
        let Figures { succeeded, success_volume, messages, .. } = Figures::of(&outcome.payments);
        let volume = success_volume.to_f64();
        println!("{name:14}{succeeded} paid, volume {volume:.0}, {messages} messages");
    }
    Ok(())
}

#[test]
fn the_guide_shows_this_scheme() {
    let source = include_str!("widest.rs");
    let scheme = &source[source.find("struct Widest").unwrap()..source.find("\nfn main").unwrap()];
    let guide = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/new-scheme.md");
    assert!(std::fs::read_to_string(guide).unwrap().contains(scheme));
}

#[test]
fn the_example_runs_and_passes_its_audits() {
    main().unwrap();
}
