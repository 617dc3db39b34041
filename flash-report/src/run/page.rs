//! The page of one run.

use std::collections::BTreeMap;

use flash_node::{PaymentRecord, Status};
use flash_routing::Class;
use flash_sim::{Experiment, Outcome};
use flash_topologies::Topology;

use crate::{
    Engine, Summary,
    chart::{
        Axis, Chart, Group, Plot, Series, Unit,
        network::{self, Network},
        theme::{self, Look},
    },
    human,
    page::{Block, Headline, Page, Table},
};

const CLASSES: [(Class, &str, Look); 2] =
    [(Class::Mouse, "mice", theme::BLUE), (Class::Elephant, "elephants", theme::AMBER)];

pub(crate) fn page(experiment: &Experiment, outcome: &Outcome, summary: &Summary) -> Page {
    let payments = &outcome.payments;
    let mut charts = vec![
        delay(payments, summary.engine),
        messages(payments),
        success_by_size(payments),
        success_over_time(payments),
        failures(payments),
        imbalance(&experiment.topology, &outcome.balances),
    ];
    charts.extend(Network::new(&outcome.balances).map(|network| {
        Chart {
            name: "network".into(),
            title: "The network at the end".into(),
            caption:
                "One line per channel. A channel with its funds on one side carries payments one \
                  way only."
                    .into(),
            plot: Plot::Network(network),
        }
    }));
    let mut blocks = vec![Block::Headlines(headlines(summary)), Block::Charts(charts)];
    blocks.push(Block::Heading("Figures".into()));
    blocks.push(Block::Table(Table::of_numbers(summary.rows())));
    blocks.extend(summary.notes().into_iter().map(Block::Text));
    blocks.push(Block::Settings(summary.settings.clone()));
    let cut_short = if summary.interrupted { " (interrupted)" } else { "" };
    Page {
        command: summary.engine.command(),
        title: format!("{} on {} nodes{cut_short}", summary.scheme, human::count(summary.nodes)),
        subtitle: summary.description(),
        footnote: format!("{}, {}: {}", summary.scheme, summary.engine, summary.size()),
        blocks,
    }
}

fn headlines(summary: &Summary) -> Vec<Headline> {
    let all = &summary.all;
    let [delivered, attempted, fees] = [all.success_volume, all.attempted_volume, all.fees]
        .map(|sum| human::compact(sum.to_f64()));
    let [succeeded, payments] = [all.succeeded, all.payments].map(human::count);
    let [p50, p99] = [all.delay_us.p50, all.delay_us.p99].map(|us| human::micros(us as f64));
    let messages = human::number(all.each(all.messages));
    let fee_rate = all.fee_rate().map_or_else(|| "0%".into(), human::percent);
    let ratio = human::percent(all.success_ratio);
    vec![
        Headline::new("Success ratio", ratio, format!("{succeeded} of {payments}")),
        Headline::new("Volume delivered", delivered, format!("of {attempted} offered")),
        Headline::new("Fees", fees, format!("{fee_rate} of volume")),
        Headline::new("Messages", messages, "a payment".into()),
        Headline::new("Median delay", p50, format!("99% within {p99}")),
        Headline::audit(
            summary.audit.ok,
            format!("{} channels", human::count(summary.audit.channels)),
        ),
    ]
}

/// The distribution of one figure over the settled payments of each class.
fn distribution(
    payments: &[PaymentRecord],
    label: &str,
    unit: Unit,
    of: fn(&PaymentRecord) -> u64,
) -> Plot {
    let settled = || payments.iter().filter(|payment| payment.status != Status::Pending);
    let series = CLASSES.map(|(class, name, look)| {
        let values = settled().filter(|payment| payment.class == class).map(|p| of(p) as f64);
        Series::cumulative(name, look, values.collect())
    });
    let values = settled().map(of).filter(|&value| value > 0);
    let wide = values.clone().max().unwrap_or(0) / values.min().unwrap_or(1) > 30;
    let x = if wide { Axis::log(label, unit) } else { Axis::new(label, unit) };
    Plot::Cumulative { x, y: Axis::new("share of payments", Unit::Share), series: series.into() }
}

fn delay(payments: &[PaymentRecord], engine: Engine) -> Chart {
    let clock = if engine == Engine::Sim { "in virtual time" } else { "on the sender's clock" };
    Chart {
        name: "delay".into(),
        title: "Delay of a payment".into(),
        caption: format!(
            "The share of payments that end within a delay, {clock}. Failed payments count."
        ),
        plot: distribution(payments, "delay", Unit::Micros, |payment| payment.delay_us),
    }
}

fn messages(payments: &[PaymentRecord]) -> Chart {
    Chart {
        name: "messages".into(),
        title: "Messages of a payment".into(),
        caption: "The share of payments that take at most so many messages, over every hop and in \
                  both directions."
            .into(),
        plot: distribution(payments, "messages", Unit::Number, |payment| payment.messages),
    }
}

/// How many payments succeeded, of how many.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    succeeded: usize,
    sent: usize,
}

impl Tally {
    fn add(&mut self, payment: &PaymentRecord) {
        self.succeeded += usize::from(payment.status == Status::Succeeded);
        self.sent += 1;
    }

    fn point(&self, x: f64) -> Option<(f64, f64)> {
        (self.sent > 0).then(|| (x, self.succeeded as f64 / self.sent as f64))
    }
}

fn success_by_size(payments: &[PaymentRecord]) -> Chart {
    const GROUPS_MAX: u32 = 7;
    let decade = |payment: &PaymentRecord| payment.amount.micros().checked_ilog10().unwrap_or(0);
    let mut counts = [0; 40];
    payments.iter().for_each(|payment| counts[decade(payment) as usize] += 1);
    let decades = || (0u32..).zip(counts).filter(|&(_, count)| count > 0).map(|(decade, _)| decade);
    let (least, most) = (decades().next().unwrap_or(0), decades().last().unwrap_or(0));
    // The outer groups take in what lies beyond them. Large payments are the ones that fail, so
    // the groups end where the largest half percent begins.
    let above = |decade: u32| counts[decade as usize..].iter().sum::<usize>();
    let top = decades().filter(|&decade| above(decade) * 200 >= payments.len()).last().unwrap_or(0);
    let first = least.max((top + 1).saturating_sub(GROUPS_MAX));
    let last = most.min(first + GROUPS_MAX - 1);
    let mut tallies = vec![Tally::default(); (last - first + 1) as usize];
    for payment in payments {
        tallies[(decade(payment).clamp(first, last) - first) as usize].add(payment);
    }
    let bound = |decade: u32| human::compact(10f64.powi(decade as i32 - 6));
    let group = |(decade, tally): (u32, &Tally)| Group {
        label: match decade {
            _ if decade == last => format!("≥ {}", bound(decade)),
            _ => format!("< {}", bound(decade + 1)),
        },
        payments: Some(tally.sent),
    };
    let points = (0u32..).zip(&tallies).filter_map(|(x, tally)| tally.point(x.into()));
    Chart {
        name: "success-by-size".into(),
        title: "Success by payment size".into(),
        caption: "Each column starts where the one before it ends. The number of payments is \
                  shown below each bar."
            .into(),
        plot: Plot::Columns {
            x: Axis::new("amount", Unit::Number),
            groups: (first..).zip(&tallies).map(group).collect(),
            y: Axis::new("success ratio", Unit::Share),
            series: vec![Series::new("all", theme::BLUE, points)],
        },
    }
}

fn success_over_time(payments: &[PaymentRecord]) -> Chart {
    let slice = payments.len().div_ceil(10).max(1);
    let series = CLASSES.map(|(class, name, look)| {
        let points = payments.chunks(slice).enumerate().filter_map(|(position, chunk)| {
            let mut tally = Tally::default();
            chunk.iter().filter(|payment| payment.class == class).for_each(|p| tally.add(p));
            tally.point((position * slice + chunk.len()) as f64)
        });
        Series::new(name, look, points)
    });
    Chart {
        name: "success-over-time".into(),
        title: "Success as the run goes on".into(),
        caption: format!(
            "Each point covers the {} payments up to it. A falling line means that channels are \
             running dry.",
            human::count(slice)
        ),
        plot: Plot::Lines {
            x: Axis::new("payments sent", Unit::Number),
            y: Axis::new("success ratio", Unit::Share),
            series: series.into(),
        },
    }
}

fn failures(payments: &[PaymentRecord]) -> Chart {
    let failed = || payments.iter().filter(|payment| payment.status == Status::Failed);
    let mut series = Vec::new();
    for (class, name, look) in CLASSES {
        let mut counts = BTreeMap::new();
        for reason in failed().filter(|payment| payment.class == class).flat_map(|p| p.reason) {
            *counts.entry(reason).or_insert(0.0) += 1.0;
        }
        series.extend(counts.into_iter().map(|(reason, count): (_, f64)| {
            Series::new(
                format!("{name}: {}", reason.code().replace('_', " ")),
                look,
                [(0.0, count)],
            )
        }));
    }
    let [failed, sent] = [failed().count(), payments.len()].map(human::count);
    Chart {
        name: "failures".into(),
        title: "Why payments failed".into(),
        caption: format!("{failed} of {sent} payments failed. A failed payment moves no money."),
        plot: Plot::Bars { value: Axis::new("payments", Unit::Number), series },
    }
}

fn imbalance(before: &Topology, after: &Topology) -> Chart {
    const GROUPS: usize = 5;
    let series = [("before", theme::GREY, before), ("after", theme::BLUE, after)];
    let series = series.map(|(name, look, topology)| {
        let mut counts = [0.0; GROUPS];
        for imbalance in topology.channels.iter().filter_map(network::imbalance) {
            counts[((imbalance * GROUPS as f64) as usize).min(GROUPS - 1)] += 1.0;
        }
        let total: f64 = counts.iter().sum();
        let shares = (0u32..).zip(counts).map(|(x, count)| (f64::from(x), count / total));
        Series::new(name, look, shares.filter(|_| total > 0.0))
    });
    let label = |group| format!("{}–{}%", 50 + group * 50 / GROUPS, 50 + (group + 1) * 50 / GROUPS);
    Chart {
        name: "imbalance".into(),
        title: "Channel imbalance, before and after".into(),
        caption: "At 50% a channel's two sides are equal; at 100% one side has it all. Empty \
                  channels are left out."
            .into(),
        plot: Plot::Columns {
            x: Axis::new("funds on the fuller side", Unit::Share),
            groups: (0..GROUPS)
                .map(|group| Group { label: label(group), payments: None })
                .collect(),
            y: Axis::new("share of channels", Unit::Share),
            series: series.into(),
        },
    }
}
