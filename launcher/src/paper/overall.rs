//! Flash against the other schemes, in the simulator.

use flash_report::{
    chart::{Axis, Unit},
    compare::metric,
    human,
};

use super::{
    Claim, Design, Finding, StudyContext,
    claim::{Form, Rule, farthest, least, mean, most},
    context::{self, NetworkSweep, SCALE},
};

const SCHEMES: [&str; 4] = ["flash", "spider", "shortest-path", "speedy-murmurs"];
/// The same schemes, as a sentence names them.
const NAMES: [&str; 4] = ["Flash", "Spider", "shortest path", "SpeedyMurmurs"];
const SPIDER: usize = 1;

pub(super) fn capacity(context: &StudyContext) -> Design<'_> {
    let scales = context.size(&[1, 10, 20, 30, 40, 50, 60][..], &[1, 10, 30, 60]);
    let count = context.payments();
    let plans =
        context.on_networks(&context.with_guests(&SCHEMES), scales, move |network, scale, seed| {
            network.experiment(scale, count, seed)
        });
    Design::new(plans, move |sweeps| {
        let sweeps = context.by_network(sweeps);
        let mut claims = best_volumes(&sweeps, [2.3, 4.5, 5.0]);

        for (baseline, rule) in (SPIDER..).zip([Rule::Same, Rule::Change(0.2), Rule::Change(0.2)]) {
            let change = |sweep: &NetworkSweep<'_>| {
                Some(mean(&sweep.times(baseline, &metric::RATIO))? - 1.0)
            };
            let claim = format!("Success ratio against {}", NAMES[baseline]);
            // The paper says it of both networks, so the worse one decides.
            let worse = if baseline == SPIDER { farthest } else { least };
            claims.push(Claim::across(claim, rule, context::each(&sweeps, change), worse));
        }
        let x = Axis::new("multiple of every balance", Unit::Times);
        Finding {
            title: "Channel capacity",
            setup: format!(
                "{} payments, as every balance grows from 1 to 60 times.",
                human::count(count)
            ),
            charts: context::charts(&sweeps, &[metric::VOLUME, metric::RATIO], |sweep, metric| {
                sweep.lines("capacity", &x, metric)
            }),
            claims: claims.into_iter().map(|claim| claim.about(&sweeps)).collect(),
        }
    })
}

pub(super) fn load(context: &StudyContext) -> Design<'_> {
    let counts = context.size(&[1000, 2000, 3000, 4000, 5000, 6000][..], &[500, 1500, 3000]);
    let plans =
        context.on_networks(&context.with_guests(&SCHEMES), counts, move |network, count, seed| {
            network.experiment(SCALE, count as usize, seed)
        });
    Design::new(plans, move |sweeps| {
        let sweeps = context.by_network(sweeps);
        let falling = |sweep: &NetworkSweep<'_>| {
            let (light, heavy) = (sweep.sweep.first(), &sweep.sweep.points.last()?.1);
            let falls = |scheme| {
                let [light, heavy] = [light, heavy].map(|at| at.spread(scheme, &metric::RATIO));
                Some(f64::from(heavy?.mean < light?.mean))
            };
            mean(&(0..SCHEMES.len()).map(falls).collect::<Option<Vec<_>>>()?)
        };
        let widening = |sweep: &NetworkSweep<'_>| {
            let leads = sweep.times(SPIDER, &metric::VOLUME);
            Some(leads.last()? / leads.first()? - 1.0)
        };
        let mut claims = best_volumes(&sweeps, [2.6, 4.7, 6.6]);
        claims.push(Claim::across(
            "Schemes whose success ratio falls with load",
            Rule::AtLeast { paper: "all", least: 1.0, form: Form::Plain(Unit::Share) },
            context::each(&sweeps, falling),
            mean,
        ));
        claims.push(Claim::across(
            "Lead over Spider, heaviest load against lightest",
            Rule::AtLeast { paper: "grows", least: 0.01, form: Form::Change },
            context::each(&sweeps, widening),
            least,
        ));
        let x = Axis::new("payments", Unit::Number);
        Finding {
            title: "Load",
            setup: format!("More and more payments, with every balance multiplied by {SCALE}."),
            charts: context::charts(&sweeps, &[metric::VOLUME, metric::RATIO], |sweep, metric| {
                sweep.lines("load", &x, metric)
            }),
            claims: claims.into_iter().map(|claim| claim.about(&sweeps)).collect(),
        }
    })
}

/// The paper gives Flash's largest lead over each baseline, anywhere on either network.
fn best_volumes(sweeps: &[NetworkSweep<'_>], paper: [f64; 3]) -> Vec<Claim> {
    let claim = |(baseline, paper)| {
        let best =
            context::each(sweeps, move |sweep| most(&sweep.times(baseline, &metric::VOLUME)));
        Claim::across(
            format!("Volume against {}, at best", NAMES[baseline]),
            Rule::Times(paper),
            best,
            most,
        )
    };
    (SPIDER..).zip(paper).map(claim).collect()
}

pub(super) fn probes(context: &StudyContext) -> Design<'_> {
    let count = context.payments();
    let plans = context.on_networks(
        &context.with_guests(&SCHEMES[..=SPIDER]),
        &[SCALE],
        move |network, scale, seed| network.experiment(scale, count, seed),
    );
    Design::new(plans, move |sweeps| {
        let sweeps = context.by_network(sweeps);
        let claim = |(sweep, paper): (&NetworkSweep<'_>, f64)| {
            let change = |metric| Some(sweep.times(SPIDER, metric).first()? - 1.0);
            let mice = || {
                Some(
                    sweep.flash(SCALE, &metric::MICE_PROBE_HOPS)?
                        / sweep.flash(SCALE, &metric::PROBE_HOPS)?,
                )
            };
            let detail = format!(
                "mice cause {} of Flash's; all messages {}",
                Unit::Share.or_dash(mice()),
                Form::Change.or_dash(change(&metric::MESSAGES)),
            );
            let claim = format!("Probe hops against Spider, {}", sweep.network.name);
            Claim::new(claim, Rule::Change(paper), change(&metric::PROBE_HOPS))
                .with_detail(detail)
                .about([sweep])
        };

        Finding {
            title: "Probing",
            setup: format!(
                "{}. Each hop that a probe travels outward counts once, for mice and elephants alike.",
                context.standard()
            ),
            charts: context::charts(
                &sweeps,
                &[metric::PROBE_HOPS, metric::MESSAGES],
                |sweep, metric| sweep.bars("probes", metric),
            ),
            claims: sweeps.iter().zip([-0.43, -0.37]).map(claim).collect(),
        }
    })
}
