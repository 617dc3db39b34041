//! Which schemes a comparison runs, and what it calls them.

use anyhow::{Context, Result, ensure};
use flash_report::Engine;
use flash_routing::{Registry, Settings, schemes::Oracle};

use super::Args;
use crate::{
    cli::{inputs, notes::note, sweep::Sweeps},
    compare::{Contender, Entrants},
};

const CONTENDERS_MAX: usize = 16;

/// The entrants as they were written. With its placeholders, a scheme has one name at all points.
pub(super) fn named(sweeps: &Sweeps, points: &[Args], registry: &Registry) -> Result<Entrants> {
    let mix = sweeps.entries("mix");
    // Mixes of different schemes have only their totals in common.
    if matches!(&mix[..], [only] if sweeps.fill(only, 0) != *only) {
        return Ok(Entrants::Mix(Vec::new()));
    }
    if !mix.is_empty() {
        let is_first = |&(position, name): &(usize, &String)| !mix[..position].contains(name);
        let distinct = mix.iter().enumerate().filter(is_first);
        return Ok(Entrants::Mix(distinct.map(|(_, name)| name.clone()).collect()));
    }
    let mut names = [sweeps.entries("schemes"), sweeps.entries("scheme")].concat();
    if names.is_empty() {
        names = all_that_fit(points, registry);
    }
    let contenders: Vec<_> = names.iter().map(|name| Contender::from(name.as_str())).collect();
    check_list(&contenders)?;
    Ok(Entrants::Schemes(contenders))
}

/// Every scheme that can run under the rules of each point.
fn all_that_fit(points: &[Args], registry: &Registry) -> Vec<String> {
    let suits = |name: &&str| {
        points.iter().all(|args| registry.suits(name, args.experiment.routing.rules()))
    };
    let (fit, unfit): (Vec<_>, _) = registry.names().partition(suits);
    if !unfit.is_empty() {
        note(&format!("left out for needing probes: {}", unfit.join(", ")));
    }
    let oracle = (points[0].engine == Engine::Sim).then_some(Oracle::NAME);
    fit.into_iter().chain(oracle).map(String::from).collect()
}

/// The `named` entrants at one point, whose flags are `args` and give these `routing` settings.
pub(super) fn at_point(
    named: &Entrants,
    fill: impl Fn(&str) -> String,
    args: &Args,
    routing: &Settings,
    registry: &Registry,
) -> Result<Entrants> {
    let fill_one = |name: &str| {
        let filled = fill(name);
        ensure!(!filled.contains(','), "{name:?} must stay one scheme, and becomes {filled:?}");
        Ok(filled)
    };
    let check = |name: &str| {
        let contender = Contender::from(name);
        check_one(&contender, args.engine, routing, registry).map(|()| contender)
    };
    match named {
        Entrants::Schemes(schemes) => {
            let contenders = schemes.iter().map(|scheme| check(&fill_one(scheme.label())?));
            contenders.collect::<Result<_>>().map(Entrants::Schemes)
        }
        Entrants::Mix(names) => {
            for name in &args.experiment.mix {
                check(name)?;
            }
            names.iter().map(|name| fill_one(name)).collect::<Result<_>>().map(Entrants::Mix)
        }
    }
}

/// Refuses, before the first run, any contender that an engine would refuse later.
pub(in crate::cli) fn check(
    contenders: &[Contender],
    engine: Engine,
    routing: &Settings,
    registry: &Registry,
) -> Result<()> {
    check_list(contenders)?;
    contenders.iter().try_for_each(|contender| check_one(contender, engine, routing, registry))
}

fn check_list(contenders: &[Contender]) -> Result<()> {
    ensure!(contenders.len() <= CONTENDERS_MAX, "at most {CONTENDERS_MAX} schemes can be compared");
    for (position, contender) in contenders.iter().enumerate() {
        let label = contender.label();
        ensure!(!contenders[..position].contains(contender), "{label:?} is named twice");
    }
    Ok(())
}

fn check_one(
    contender: &Contender,
    engine: Engine,
    routing: &Settings,
    registry: &Registry,
) -> Result<()> {
    let label = contender.label();
    let mut settings = routing.clone();
    contender.apply(&mut settings);
    if settings.scheme_name() == Oracle::NAME {
        ensure!(label == Oracle::NAME, "the oracle has no settings");
        ensure!(engine == Engine::Sim, "the oracle exists only in the simulator");
    } else {
        registry.build(&settings).with_context(|| format!("cannot run {label:?}"))?;
        settings.scheme = label.into();
        inputs::excuse_unused_parameters(&mut settings);
    }
    Ok(())
}
